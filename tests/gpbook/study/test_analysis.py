"""Areas and curves against cases small enough to work out by enumeration."""

import itertools
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gpbook.study import read_records
from gpbook.study.scoring import analysis

BLANK = read_records(Path(__file__).parents[2] / "samples" / "records-v1.csv")[0]


def record(problem, *nlls, **changes):
    runs = {"run_nlls": nlls, "run_seconds": (1.0,) * len(nlls)}
    return replace(BLANK, problem=problem, nll=min(nlls), **runs | changes)


def test_area_is_the_integral_of_the_ecdf():
    gaps = [*np.random.default_rng(0).normal(30, 50, 40), math.inf]
    grid = np.linspace(0, 60, 600_001)
    assert analysis.area(gaps, 60) == pytest.approx(100 * analysis.ecdf(gaps, grid).mean(), 1e-4)


def test_a_failed_fit_counts_against_its_method():
    failure = record("b", math.inf, status="failed: no", run_nlls=(), run_seconds=())
    records = [record("a", 1.0), failure]
    for reference in ({"a": 1.0, "b": 0.0}, analysis.reference(records)):
        assert analysis.areas(records, reference) == {BLANK.method: 50}
        assert analysis.restart_curve(records, reference, 2).area == pytest.approx([50, 50])
    assert analysis.rmse([replace(BLANK, error=1.0), failure]) == math.inf


def test_restarts_that_stop_early_cost_nothing_more():
    curve = analysis.restart_curve([record("a", 30, 10, 11), record("b", 0)], {"a": 0, "b": 0}, 4)
    assert curve.area == pytest.approx([85, 95, 95, 95])
    assert curve.seconds == pytest.approx([1, 1.5, 2, 2])


def test_multistart_averages_over_the_subsets_of_the_pool():
    pool = [record("a", 50, 80, 20, seed=0), record("a", 50, 0, 40, seed=1)]
    curve = analysis.multistart_curve(pool, analysis.reference(pool), 5, repetitions=2000)
    expected = [
        np.mean([100 - min([50, *drawn]) for drawn in itertools.combinations([80, 20, 0, 40], k)])
        for k in range(5)
    ]
    assert curve.area == pytest.approx(expected, abs=1.5)
    assert curve.seconds == pytest.approx([1, 2, 3, 4, 5]) and analysis.pool_size(pool) == 5


def test_table2_takes_a_root_mean_square_for_each_design():
    errors = {"3d_0/f_1/0": 1, "3d_0/f_1/1": -7, "3d_1/f_1/0": 2, "5d_0/f_1/0": 9}
    records = [record(f"borehole_{k}", 0, error=e, y_std=10) for k, e in errors.items()]
    scores, shares = analysis.rmse_by_design(records, BLANK.method, 3)
    assert [*scores, *shares] == pytest.approx([5, 2, 0.5, 0.2])

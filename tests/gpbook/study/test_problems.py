"""The test functions, the designs, and the reader of design files."""

import os
import shutil

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from gpbook.site.notebook import data_path
from gpbook.study import FUNCTIONS, Problem, lhs_mdu, load_problems, table1_data
from gpbook.study.precision.exact import exact_nll
from gpbook.study.problems import is_polynomial, load_repetitions
from gpbook.study.problems.designs import design
from gpcore.cli import main

AUTHORS = os.environ.get("GPCORE_AUTHORS_DATA")


def recomputed(problem):
    function = FUNCTIONS[problem.name.partition("_")[0]]
    return function(problem.X)[:, function.outputs.index(problem.name.partition("/")[2])]


def test_branin_has_its_three_known_minima():
    minima = [[-np.pi, 12.275], [np.pi, 2.275], [3 * np.pi, 2.475]]
    assert FUNCTIONS["branin"](minima) == pytest.approx(5 / (4 * np.pi))


def test_borehole_is_a_flow_through_three_resistances_in_series():
    X = design(FUNCTIONS["borehole"], 3)
    rw, r, tu, hu, tl, hl, length, kw = X.T
    aquifers = np.log(r / rw) / (2 * np.pi) * (1 / tu + 1 / tl)
    pipe = length / (np.pi * rw**2 * kw)
    assert FUNCTIONS["borehole"](X)[:, 0] == pytest.approx((hu - hl) / (aquifers + pipe))


def test_g10_constraints_are_active_at_its_known_optimum():
    x = [579.3067, 1359.9707, 5109.9707, 182.0177, 295.6012, 217.9823, 286.4165, 395.6012]
    objective, *constraints = FUNCTIONS["g10"]([x])[0]
    assert objective == pytest.approx(7049.248, abs=1e-3)
    assert np.abs(constraints[:3]).max() < 1e-6 and np.abs(constraints[3:]).max() < 1


def test_welded_beam_stresses_are_a_thousandth_of_their_limits_at_the_known_optimum():
    cost, _, shear, bending, widths, buckling = FUNCTIONS["weldedbeamdesign"](
        [[0.2444, 6.2187, 8.2915, 0.2444]]
    )[0]
    assert cost == pytest.approx(2.381, abs=1e-3)
    assert (13600 - shear, 30000 - bending) == pytest.approx((13.6, 30.0), rel=1e-3)
    assert widths == 0 and abs(buckling) < 5


def test_table1_points_are_the_first_draws_of_the_legacy_generator():
    X, y, X_test, y_test = table1_data()
    assert (X.shape, y.shape, X_test.shape, y_test.shape) == ((50, 2), (50,), (500, 2), (500,))
    assert X[0, 0] == pytest.approx(-5 + 15 * 0.5488135039273248)


@pytest.mark.skipif(not AUTHORS, reason="set GPCORE_AUTHORS_DATA to a copy of the authors' data")
def test_formulas_match_the_authors_files():
    problems = load_problems(AUTHORS)
    wrong = [p.name for p in problems if np.abs(recomputed(p) - p.y).max() > 1e-10 * p.y.std()]
    assert wrong == [f"g10mod_3d/g_{k}" for k in (4, 5, 6)]  # that file holds plain g10 values
    assert sum(is_polynomial(p.name, p.y.std()) for p in problems) == 35


def test_polynomial_problems_are_those_a_quadratic_fits_exactly():
    problems = load_problems()
    assert len(problems) == 84
    assert sum(is_polynomial(p.name, p.y.std()) for p in problems) == 32
    for problem in (p for p in problems if "_20d" in p.name):
        Z = np.column_stack([np.ones(len(problem.y)), problem.X / problem.X.std(axis=0)])
        terms = (Z[:, :, None] * Z[:, None, :]).reshape(len(Z), -1)
        residual = problem.y - terms @ np.linalg.lstsq(terms, problem.y)[0]
        exact = residual.std() < 1e-9 * problem.y.std()
        assert exact == is_polynomial(problem.name, problem.y.std()), problem.name


def test_lhs_mdu_is_latin_and_more_even_than_a_plain_hypercube():
    def room(X):
        return np.sort(cdist(X, X), axis=1)[:, 1].mean()

    designs = [lhs_mdu(20, 3, seed) for seed in range(20)]
    for X in designs:
        assert (np.sort(np.floor(20 * X), axis=0) == np.arange(20)[:, None]).all()
    plain = [qmc.LatinHypercube(3, seed=seed).random(20) for seed in range(20)]
    assert np.mean([room(X) for X in designs]) > 1.1 * np.mean([room(X) for X in plain])


def test_the_command_regenerates_the_stored_designs(tmp_path, capsys):
    assert not main(["study", "designs", str(tmp_path)])
    assert "124 files" in capsys.readouterr().out

    def everything(folder):
        return load_problems(folder) + [p for k in (3, 5) for p in load_repetitions(k, 50, folder)]

    for stored, fresh in zip(everything(None), everything(tmp_path), strict=True):
        assert np.array_equal(stored.X, fresh.X)
        assert np.abs(stored.y - fresh.y).max() < 1e-11 * stored.y.std()


def test_fingerprint_sees_the_last_bit_and_the_held_out_point():
    problem = load_problems()[0]
    nudged = problem.y.copy()
    nudged[0] = np.nextafter(nudged[0], np.inf)
    others = [
        Problem(problem.name, problem.X, nudged),
        Problem(problem.name, problem.X, problem.y, (problem.X[0], 1.0)),
    ]
    assert len({p.fingerprint for p in [problem, *others]}) == 3
    assert Problem("x", np.asfortranarray(problem.X), problem.y).fingerprint == problem.fingerprint


def test_leave_one_out_holds_out_each_row():
    problem = load_problems()[0]
    for i, fold in enumerate(problem.leave_one_out()):
        x, observed = fold.held_out
        assert np.array_equal(np.insert(fold.X, i, x, axis=0), problem.X)
        assert np.array_equal(np.insert(fold.y, i, observed), problem.y)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "no branin_3d.csv"),
        ("x0,f_1\n1,2\n", "no column x1"),
        ("x0,x1,f_1\n1,2,3\n1,two,3\n", "line 3"),
        ("x0,x1,f_1\n1,2,3\n", "1 rows"),
        ("x0,x1,f_1\n1,2,3\n2,3,nan\n4,5,6\n", "row 1"),
    ],
)
def test_a_bad_designs_folder_is_explained(tmp_path, text, message):
    folder = shutil.copytree(data_path("designs"), tmp_path / "designs")
    (folder / "branin_3d.csv").unlink()
    if text:
        (folder / "branin_3d.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        load_problems(folder)


# For each quadratic output of g10: the inputs in its products, and those that are only linear.
QUADRATIC = {"g_4": ([0, 5], [3]), "g_5": ([1, 3, 6], [4]), "g_6": ([2, 4, 7], [])}


def test_the_nll_of_every_polynomial_problem_has_a_way_down_without_end():
    polynomials = [p for p in load_problems() if is_polynomial(p.name, p.y.std())]
    assert len(polynomials) == 32
    for problem in (p for p in polynomials if len(p.y) <= 40):  # more points only steepen it
        powers = np.ones(problem.X.shape[1])
        if problem.name[-3:] in QUADRATIC:
            products, linear = QUADRATIC[problem.name[-3:]]
            powers[:], powers[products], powers[linear] = 4, 1, 2
        ranges = np.ptp(problem.X, axis=0)
        nlls = [exact_nll(problem.X, problem.y, ranges * c**powers) for c in (1e3, 1e4, 1e5)]
        assert np.all(np.diff(nlls) < -1), problem.name

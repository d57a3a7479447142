from math import exp

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from gpbook.study.problems import unseen
from gpbook.study.problems.emulation import FUNCTIONS, problem, suite

# Values at the points of `probe`: Branin and Borehole from SMT 2.15.0, Hartmann from gpmp 0.9.39,
# and the others from UQTestFuns 0.7.0.
REFERENCE = {
    "branin": (9.8117499135, 79.9204391655),
    "borehole": (93.1428595625, 52.6611631603),
    "hartmann": (-0.658712363705, -0.219363251003),
    "cliff": (0.000229155641237, 0.22209334592),
    "ishigami": (9.27422240515, 4.57937631275),
    "dette": (9.71239270609, 7.0426965631),
    "sobol_g": (0.381375065566, 0.358701826867),
    "friedman": (12.0996201468, 17.0462653509),
    "otl_circuit": (4.7228655873, 6.00420508037),
    "piston": (0.6828189823, 0.298759117072),
    "robot_arm": (1.86188659502, 0.894196585721),
    "wing_weight": (366.5601481, 211.800142877),
}

# From UQTestFuns 0.7.0, whose solar cell finds its maximum to about ten digits.
UNSEEN_REFERENCE = {
    "cheng_sandu": (0.760130816088, 0.454931690244),
    "lim": (4.98412159033, 4.62936099133),
    "cantilever": (9.67613338798, 15.8620905919),
    "product_peak": (1022.61514388, 1341.55511169),
    "corner_peak": (0.110343035651, 0.114703886003),
    "solar_cell": (0.121829801477, 0.0408428782575),
    "undamped": (0.754134158604, 1.03176713486),
    "damped": (167.578303431, 126.80651458),
    "flood": (8.11876003346, 10.9435513024),
    "sulfur": (-2.03966330126, -2.96051430207),
}


def probe(function):
    return function.from_unit(np.outer([0.618, 0.414], np.arange(1, function.d + 1)) % 1)


@pytest.mark.parametrize("name", REFERENCE)
def test_values_match_other_implementations(name):
    np.testing.assert_allclose(FUNCTIONS[name](probe(FUNCTIONS[name])), REFERENCE[name], rtol=1e-10)


@pytest.mark.parametrize("name", unseen.FUNCTIONS)
def test_unseen_functions_match_another_implementation(name):
    function = unseen.FUNCTIONS[name]
    np.testing.assert_allclose(function(probe(function)), UNSEEN_REFERENCE[name], rtol=1e-9)
    assert np.isfinite(function(np.array(function.box).T)).all()
    assert name not in FUNCTIONS


def test_franke_and_currin_at_points_worked_out_term_by_term():
    franke = 0.75 * exp(-5 / 4) + 0.75 * exp(-25 / 49 - 4 / 10) + 0.5 * exp(-9 / 4) - 0.2 * exp(-16)
    assert FUNCTIONS["franke"]([[4 / 9, 3 / 9]])[0] == pytest.approx(franke)
    assert FUNCTIONS["currin"]([[0.5, 0.25]])[0] == pytest.approx((1 - exp(-2)) * 1868.5 / 159.5)


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_finite_at_the_corners(function):
    assert np.isfinite(function(np.array(function.box).T)).all()


def test_designs_are_latin_hypercubes_of_the_stated_sizes():
    problems = suite()
    assert len({p.name for p in problems}) == 2 * len(FUNCTIONS)
    for p in problems:
        n, d = p.X.shape
        assert n in (10 * d, 20 * d)
        cells = np.floor(n * FUNCTIONS[p.function].to_unit(p.X))
        assert (np.sort(cells, axis=0) == np.arange(n)[:, None]).all()


def test_designs_keep_points_further_apart_than_random_ones():
    rng = np.random.default_rng(0)
    random = np.median([pdist(rng.random((40, 2))).min() for _ in range(50)])
    assert pdist(problem("franke", 40).X).min() > 2 * random


def test_the_seed_decides_the_design_and_the_test_set_is_shared_by_all_sizes():
    assert np.array_equal(problem("piston", 20).X, problem("piston", 20).X)
    assert not np.allclose(problem("piston", 20).X, problem("piston", 20, seed=1).X)
    assert np.array_equal(problem("piston", 20).X_test, problem("piston", 30).X_test)


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="Choose from: branin"):
        problem("brannin", 20)
    with pytest.raises(ValueError, match="at least 2"):
        problem("branin", 1)
    with pytest.raises(ValueError, match=r"shape \(n, 2\)"):
        FUNCTIONS["branin"](np.zeros((4, 3)))

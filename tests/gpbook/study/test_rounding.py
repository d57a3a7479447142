"""The experiments on rounding and on the cap change what they say they change, and nothing else."""

import numpy as np
import pytest

from gpbook.study import Scheme, load_problems
from gpbook.study.methods.arithmetic import Arithmetic, branin_design
from gpbook.study.methods.cap import CAP, Cap
from gpbook.study.precision.accurate import Likelihood
from gpbook.study.precision.exact import exact_nll


def exact(problem, mean, variance, lengthscales):
    return exact_nll(problem.X, problem.y, lengthscales, variance=variance, mean=mean)


@pytest.mark.parametrize("scale", [1e-3, 1, 30, 3000])
def test_the_accurate_nll_and_gradient_are_the_exact_ones(scale):
    problem = branin_design(25, 0)
    point = np.array([80.0, 3000 + scale**5, scale, 4 * scale])
    value = Likelihood(problem.X, problem.y)(*point[:2], point[2:])
    assert value.nll == pytest.approx(exact(problem, *point[:2], point[2:]), abs=1e-8)
    for k, step in enumerate(np.diag(1e-4 * point)):
        up, down = (exact(problem, *x[:2], x[2:]) for x in (point + step, point - step))
        assert 2 * step[k] * value.gradient[k] == pytest.approx(up - down, rel=1e-5, abs=1e-11)


def test_it_is_accurate_with_fewer_points_than_monomials():
    problem = next(p for p in load_problems() if p.name == "borehole_3d/f_1")
    parameters = 70.0, 1e14, 3000 * np.ptp(problem.X, axis=0)
    value = Likelihood(problem.X, problem.y)(*parameters)
    assert value.nll == pytest.approx(exact(problem, *parameters), abs=1e-6)


@pytest.mark.parametrize("parameterisation", ["invsoftplus", "log"])
def test_the_optimiser_is_given_gpys_function_without_its_noise(parameterisation):
    problem = branin_design(40, 0)
    schemes = (Arithmetic("moments", parameterisation, accurate=a) for a in (False, True))
    noisy, accurate = (scheme.initial_model(problem.X, problem.y) for scheme in schemes)
    parameters = np.array([1e7, 30.0, 120.0])
    x = np.array([500.0, *(np.log(parameters) if parameterisation == "log" else parameters)])
    if parameterisation == "invsoftplus":
        parameters = np.logaddexp(0, parameters)
    truth = exact(problem, 500.0, parameters[0], parameters[1:])
    with np.errstate(all="ignore"):
        (theirs, their_slopes), (ours, slopes) = (m._objective_grads(x) for m in (noisy, accurate))
    assert abs(ours - truth) < 1e-8 and abs(ours - truth) < abs(theirs - truth) < 1e-3
    assert np.allclose(slopes, their_slopes, rtol=1e-3, atol=0)


def test_without_accuracy_the_search_is_gpys_and_its_score_exact():
    problem = branin_design(50, 0)
    plain, scored = (kind("moments")(problem.X, problem.y, 0) for kind in (Scheme, Arithmetic))
    assert np.array_equal(plain.lengthscales, scored.lengthscales)
    truth = exact(problem, plain.mean, plain.variance, plain.lengthscales)
    assert scored.nll == pytest.approx(truth, abs=1e-6)


def test_without_the_cap_the_units_of_y_do_not_matter():
    problem, unit = branin_design(15, 0), 1e9
    small = Scheme(constant_mean=False)(problem.X, problem.y, 0)  # no map rescales a mean
    schemes = (Cap(constant_mean=False, cap=cap) for cap in ("gpy", "lifted"))
    capped, free = (scheme(problem.X, unit * problem.y, 0) for scheme in schemes)
    assert capped.variance == pytest.approx(CAP) and capped.nll > free.nll + 100
    assert free.nll - 15 * np.log(unit) == pytest.approx(small.nll, abs=0.01)


def test_the_authors_grid_starts_below_the_cap():
    problem = branin_design(15, 0)
    ours, theirs = (
        s.initial_model(problem.X, 1e7 * problem.y) for s in (Cap(), Cap(cap="in_grid"))
    )
    assert theirs.kern.variance.item() <= CAP * (1 + 1e-9) < ours.kern.variance.item()


def test_a_bad_cap_is_named():
    with pytest.raises(ValueError, match="not 'none'"):
        Cap(cap="none")
    with pytest.raises(ValueError, match="Only log has a cap"):
        Cap(parameterisation="invsoftplus", cap="lifted")

"""The schemes do what sections 4 and 5.2 of the paper say, on GPy itself."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
import scipy.optimize
from scipy.stats import multivariate_normal
from sklearn.gaussian_process.kernels import Matern

from gpbook.study import DEFAULT, IMPROVED, Scheme, load_problems, table1_data
from gpbook.study.methods import gpy_model
from gpbook.study.methods.schemes import PARAMETERISATIONS, STARTS
from gpbook.study.precision.exact import exact_nll

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:paramz")

PROBLEMS = {problem.name: problem for problem in load_problems()}
X, y = PROBLEMS["branin_5d/f_1"].X, PROBLEMS["branin_5d/f_1"].y


def nll(mean, variance, lengthscales):
    K = variance * Matern(lengthscales, nu=2.5)(X)
    return -multivariate_normal(np.full(len(y), mean), K).logpdf(y)


def profiled(lengthscales):
    """The best mean and variance, found by a search that knows nothing of equations 11 and 12."""
    start = [y.mean(), np.log(y.var())]
    return scipy.optimize.minimize(
        lambda p: nll(p[0], np.exp(p[1]), lengthscales), start, method="Nelder-Mead", tol=1e-7
    )


def parameters(model):
    return model.mean_function.C.item(), model.kern.variance.item(), model.kern.lengthscale.values


@pytest.fixture
def lbfgsb_calls(monkeypatch):
    calls, real = [], scipy.optimize.fmin_l_bfgs_b

    def spy(function, start, **options):
        result = real(function, start, **options)
        calls.append({"start": start.copy(), "end": result[0].copy(), **options})
        return result

    monkeypatch.setattr(scipy.optimize, "fmin_l_bfgs_b", spy)
    return calls


@pytest.mark.parametrize(("rule", "factr", "pgtol"), [("soft", 1e7, 1e-5), ("strict", 10, 1e-20)])
def test_stopping_settings_reach_lbfgsb(lbfgsb_calls, rule, factr, pgtol):
    Scheme(stopping=rule, runs=2, strategy="multistart").fit(X, y)
    settings = [(call["factr"], call["pgtol"], call["maxiter"]) for call in lbfgsb_calls]
    assert settings == [(factr, pgtol, 1000)] * 2


def test_moment_start():
    mean, variance, lengthscales = parameters(Scheme("moments", sqrt_d=False).initial_model(X, y))
    assert [mean, variance, *lengthscales] == pytest.approx([y.mean(), y.var(), *X.std(axis=0)])
    assert parameters(DEFAULT.initial_model(X, y))[2] == pytest.approx(2**0.5 * lengthscales)


def test_profiled_start_has_the_best_mean_and_variance():
    mean, variance, lengthscales = parameters(Scheme("profiled").initial_model(X, y))
    assert [mean, np.log(variance)] == pytest.approx(profiled(lengthscales).x, rel=1e-4)


def test_grid_start_is_the_best_of_five():
    grid = [
        f * 2**0.5 * np.ptp(X, axis=0) for f in 10 ** np.linspace(-np.log10(50), np.log10(2), 5)
    ]
    best = min(grid, key=lambda lengthscales: profiled(lengthscales).fun)
    assert parameters(Scheme("grid").initial_model(X, y))[2] == pytest.approx(best)


@pytest.mark.parametrize("name", PARAMETERISATIONS)
def test_parameterisations_follow_table_5(name):
    model = Scheme("moments", name).initial_model(X, y)
    s, rho = X.std(axis=0) if name == "invsoftplus_std" else 1, parameters(model)[2].copy()
    expected = np.log(rho) if name == "log" else np.log(np.exp(rho / s) - 1)
    assert model.optimizer_array[-2:] == pytest.approx(expected)
    assert model.checkgrad()
    copy = pickle.loads(pickle.dumps(model))
    assert copy.optimizer_array == pytest.approx(model.optimizer_array)


@pytest.mark.parametrize("constant_mean", [True, False])
def test_reported_nll_is_the_gaussian_density(constant_mean):
    estimate = Scheme(constant_mean=constant_mean)(X, y, 0)
    assert estimate.nll == pytest.approx(
        nll(estimate.mean, estimate.variance, estimate.lengthscales)
    )
    assert (estimate.mean != 0) == constant_mean
    assert estimate.predict(X) == pytest.approx(y, abs=1e-5)


def test_fixed_jitter_puts_a_floor_under_the_nll():
    problem = PROBLEMS["g10_5d/g_1"]
    floor = len(problem.y) / 2 * np.log(2 * np.pi * 1e-8)
    tiny = problem.y * 1e-4
    assert Scheme()(problem.X, tiny, 0).nll < floor < Scheme(jitter=1e-8)(problem.X, tiny, 0).nll


def test_a_restart_goes_on_from_the_last_point_until_it_gains_nothing(lbfgsb_calls):
    estimate = replace(DEFAULT, runs=20)(X, y, 0)
    values = [value for value, _ in estimate.trace]
    assert 1 < len(values) < 20 and values[-1] >= values[-2] and (np.diff(values[:-1]) < 0).all()
    assert estimate.nll == min(values)
    for before, after in itertools.pairwise(lbfgsb_calls):
        assert after["start"] == pytest.approx(before["end"])


def test_multistart_perturbs_the_first_start_by_the_papers_rule(lbfgsb_calls):
    estimate = Scheme(runs=6, strategy="multistart")(X, y, 3)
    starts = np.array([call["start"] for call in lbfgsb_calls])
    shifts = (starts[1:, -2:] - starts[0, -2:]) / np.log(10)
    assert shifts == pytest.approx(np.random.default_rng(3).normal(0, 0.35662, (5, 2)), rel=1e-4)
    assert starts[1, :2] == pytest.approx(profiled(np.exp(starts[1, -2:])).x, rel=1e-4)
    assert estimate.nll == min(value for value, _ in estimate.trace)


def test_the_recipe_reproduces_the_last_row_of_table_1():
    X, y, X_test, y_test = table1_data()
    estimate = IMPROVED(X, y, 0)
    # GPy's own value holds rounding noise, and can even lie below the true minimum.
    assert exact_nll(X, y, estimate.lengthscales) == pytest.approx(112.0, abs=0.5)
    assert np.sqrt(np.mean((estimate.predict(X_test) - y_test) ** 2)) == pytest.approx(0.175, 0.15)


@pytest.mark.parametrize("name", ["borehole_3d/f_1", "g10_3d/g_1", "weldedbeamdesign_10d/g_4"])
@pytest.mark.parametrize("parameterisation", PARAMETERISATIONS)
def test_the_shortcut_changes_no_bit_of_a_fit(monkeypatch, name, parameterisation):
    problem, scheme = PROBLEMS[name], Scheme("grid", parameterisation, runs=2)
    if gpy_model._Direct.checked(scheme.initial_model(X, y)) is None:
        pytest.skip("GPy rounds differently on this platform, so the shortcut is not taken")
    short = scheme.fit(problem.X, problem.y)
    monkeypatch.setattr(gpy_model.Interpolator, "shortcut", False)
    long = scheme.fit(problem.X, problem.y)
    assert np.array_equal(short.param_array, long.param_array)
    assert short.objective_function() == long.objective_function()


def test_schemes_that_differ_have_different_names():
    base = Scheme("moments", runs=2, strategy="multistart")
    changes = {"start": STARTS[1], "parameterisation": "invsoftplus", "stopping": "strict"}
    changes |= {"runs": 3, "strategy": "restart", "spread": 1.0, "sqrt_d": False}
    changes |= {"reprofile": True, "constant_mean": False, "jitter": 1e-8}
    assert changes.keys() == vars(base).keys()
    names = {replace(base, **{key: value}).name for key, value in changes.items()}
    assert len(names | {base.name}) == len(changes) + 1


@pytest.mark.parametrize(
    "setting", [{"start": "best"}, {"runs": 0}, {"runs": 2.5}, {"spread": -1}, {"jitter": np.nan}]
)
def test_a_bad_setting_is_refused_by_name(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        Scheme(**setting)

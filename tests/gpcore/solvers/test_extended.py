"""The extended solver and the fits that need it, judged by high-precision arithmetic."""

import pickle
from itertools import product

import numpy as np
import pytest
from flint import arb, arb_mat, ctx
from scipy.optimize import minimize_scalar

import gpcore
from gpbook.study import FUNCTIONS, table1_data
from gpbook.study.precision.exact import exact_nll, exact_posterior
from gpcore.estimation.criteria import CRITERIA
from gpcore.kernels import Matern, PowerExponential, RationalQuadratic, SquaredExponential
from gpcore.solvers import DIRECT, EXTENDED, Correlation, Design, extended, factorise

SE = SquaredExponential()
X50, Y50, NEW, Y_NEW = table1_data()
GRID = np.linspace(0, 1, 201)


def branin(X):
    return FUNCTIONS["branin"](X)[:, 0]


def wave(x):
    return (6 * x - 2) ** 2 * np.sin(12 * x - 4)


def even(n):
    x = np.linspace(0, 1, n)
    return x, wave(x)


def rmse(gp, X, truth):
    return np.sqrt(np.mean((gp.predict(X).mean - truth) ** 2))


def ending(gp):
    return gp.report.status, gp.report.solver, gp.report.jitter


TWINS = np.vstack([X50, X50[0] + 1e-6])


@pytest.mark.parametrize(
    ("X", "y", "nu", "optimum"),  # the optima were found separately, in ball arithmetic
    [
        (X50, Y50, np.inf, -6.1471),
        (*even(20), np.inf, -42.6090),
        (TWINS, branin(TWINS), 2.5, 97.3294),
    ],
    ids=["Branin", "one input", "close pair"],
)
def test_a_default_fit_reaches_the_maximum(X, y, nu, optimum):
    gp = gpcore.fit(X, y, kernel=SE if nu == np.inf else Matern(nu))
    assert (*ending(gp), gp.report.noise) == ("converged", "extended", 0, "none")
    exact = exact_nll(X, y, gp.lengthscales, nu)
    assert exact == pytest.approx(optimum, abs=1e-3)
    assert abs(gp.nll - exact) <= gp.report.nll_error + 1e-10


@pytest.mark.parametrize("trend", ["zero", "constant", "linear", "quadratic"])
def test_a_product_kernel_ends_where_the_exact_likelihood_is_level(trend):
    gp = gpcore.fit(X50, Y50, kernel=Matern(3.5, product=True), noise=0, trend=trend)
    assert ending(gp) == ("converged", "extended", 0)
    for step in 0.02 * np.vstack([np.eye(2), -np.eye(2)]):
        assert exact_nll(X50, Y50, gp.lengthscales * np.exp(step), 3.5, True, trend) > gp.nll


@pytest.mark.parametrize("criterion", ["reml", "loo", "map"])
def test_the_other_criteria_converge(criterion):
    gp = gpcore.fit(*even(19), kernel=SE, noise=0, criterion=criterion)
    assert ending(gp) == ("converged", "extended", 0)
    if criterion != "map":  # the prior of a fixed length scale is left out
        for factor in (0.98, 1.02):
            near = gp.refit(lengthscales=factor * gp.lengthscales)
            assert near.criterion_value > gp.criterion_value


def test_the_power_exponential_finds_the_squared_exponential():
    gp = gpcore.fit(*even(20), kernel=PowerExponential(), noise=0)
    assert ending(gp) == ("at_bound", "extended", 0)
    assert gp.nll == pytest.approx(-42.6090, abs=1e-3)


KERNELS = [
    SE,
    Matern(0.5),
    Matern(1.5, product=True),
    Matern(4.5),
    RationalQuadratic(1.7),
    RationalQuadratic(0.6, product=True),
    PowerExponential((1.2, 1.9)),
    PowerExponential(1.5, product=False),
]


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_it_agrees_with_the_direct_solver_where_that_is_accurate(kernel):
    rng = np.random.default_rng(0)
    X, y, new = 7 + rng.random((14, 2)), rng.random(14), 2 * rng.random((5, 2)) - 1
    shape = isinstance(kernel, RationalQuadratic | PowerExponential)

    def everything(solver, criterion):
        result = CRITERIA[criterion](solver, (0.0, np.inf))
        return [
            result.value,
            *solver.gradient(result.W, shape),
            solver.trend_coefficients(),
            *(solver.mean(new, gradient) for gradient in (False, True)),
            *(solver.covariance(new, *flags) for flags in product((False, True), repeat=2)),
        ]

    nuggets = 0.0, rng.uniform(0.001, 0.01, 14)
    for degree, nugget, criterion in product(range(-1, 3), nuggets, ("ml", "reml", "loo")):
        model = Design(X, y, degree), Correlation(kernel, np.array([9.0, 20.0]), nugget)
        found, expected = (everything(factorise(*model, k), criterion) for k in (EXTENDED, DIRECT))
        for a, b in zip(found, expected, strict=True):
            np.testing.assert_allclose(a, b, rtol=1e-6, atol=1e-7 * np.abs(b).max(initial=1))


@pytest.mark.parametrize(
    ("kernel", "rho", "correlation"),
    [
        (RationalQuadratic(0.7), 2.0, lambda s: (1 + s / 1.4) ** -arb(0.7)),
        (RationalQuadratic(5000.0), 0.8, lambda s: (1 + s / 10000) ** -5000),
        (PowerExponential(2 - 2.0**-50), 1.0, lambda s: (-(s ** arb(1 - 2.0**-51))).exp()),
    ],
    ids=["rational", "nearly Gaussian", "power just below 2"],
)
def test_kernels_with_a_logarithm(kernel, rho, correlation, monkeypatch):
    monkeypatch.setattr(ctx, "prec", 1000)
    x, y = even(14)
    gp = gpcore.fit(x, y, kernel=kernel, noise=0, lengthscales=rho, trend="zero")
    assert ending(gp) == ("converged", "extended", 0)
    R = arb_mat([[correlation(((arb(a) - b) / rho) ** 2) if a != b else 1 for a in x] for b in x])
    column = arb_mat([[value] for value in y])
    variance = (column.transpose() * R.solve(column))[0, 0] / 14
    exact = float(7 * (2 * arb.pi() * variance).log() + 7 + R.det().log() / 2)
    assert abs(gp.nll - exact) <= gp.report.nll_error + 1e-10


@pytest.mark.parametrize("trend", ["zero", "constant", "quadratic"])
def test_predictions_are_as_accurate_as_the_likelihood(trend):
    rho, new = (6.0, 250.0), np.vstack([NEW[:5], [[14.0, -20.0]]])
    gp = gpcore.fit(X50, Y50, kernel=SE, noise=0, lengthscales=rho, trend=trend)
    assert ending(gp) == ("converged", "extended", 0)
    tolerance, model = 10 * gp.report.nll_error, (rho, gp.variance, np.inf, False, trend)
    mean, covariance = exact_posterior(X50, Y50, new, *model)
    prediction, std = gp.predict(new), np.sqrt(covariance.diagonal())
    assert tolerance < 0.01
    assert (np.abs(prediction.mean - mean) < tolerance * std + 1e-15 * Y50.max()).all()
    np.testing.assert_allclose(prediction.std, std, rtol=tolerance)
    assert np.abs((prediction.covariance - covariance) / np.outer(std, std)).max() < tolerance

    step = np.array([2.0**-14, 0])
    up, down = (exact_posterior(X50, Y50, new[:1] + s, *model)[0][0] for s in (step, -step))
    assert gp.predict_gradient(new[:1])[0, 0] == pytest.approx((up - down) * 2**13, rel=1e-7)

    loo, others = gp.loo(), (np.delete(X50, 17, axis=0), np.delete(Y50, 17))
    mean, variance = exact_posterior(*others, X50[[17]], *model)
    assert loo.std[17] == pytest.approx(np.sqrt(variance[0, 0]), rel=tolerance)
    assert loo.mean[17] == pytest.approx(mean[0], abs=tolerance * loo.std[17])

    draws = gp.sample(np.vstack([new[:5], X50[:3]]), size=4000)
    np.testing.assert_allclose(draws[:, :5].std(axis=0), std[:5], rtol=0.06)
    assert np.abs(draws[:, 5:] - Y50[:3]).max() < 1e-7


def test_a_fixed_mean_is_subtracted_without_rounding():
    x, y = even(20)
    gp = gpcore.fit(x, y, kernel=SE, noise=0, lengthscales=0.3, trend_coefficients=[1e6 / 3])
    assert gp.nll == pytest.approx(exact_nll(x, y, 0.3, np.inf, mean=1e6 / 3), abs=1e-5)


def test_profiles_and_draws_of_the_parameters():
    x, y = even(18)
    gp = gpcore.fit(x, y, kernel=SE, noise=0)
    assert gp.report.solver == "extended"
    values = gp.lengthscales[0] * np.array([0.7, 1.2])
    expected = [exact_nll(x, y, rho, np.inf) for rho in values]
    assert gpcore.profile_likelihood(gp, "lengthscales", values) == pytest.approx(
        expected, abs=1e-4
    )
    held = 10 * gp.variance
    lowest = minimize_scalar(lambda r: exact_nll(x, y, r, np.inf, variance=held), bounds=(0.2, 0.5))
    assert gpcore.profile_likelihood(gp, "variance", held) == pytest.approx(lowest.fun, abs=1e-4)
    draws = gpcore.sample_parameters(gp, n_steps=12)
    assert draws.n_untrusted < 0.25 * draws.n_evaluations  # 16 digits would refuse most
    assert np.median(draws.values["lengthscales[0]"]) == pytest.approx(gp.lengthscales[0], rel=0.3)


@pytest.mark.parametrize("n", [20, 40])  # without jitter and with it
def test_a_model_reopens_and_takes_more_points(n, tmp_path):
    gp = gpcore.fit(*even(n), kernel=SE, noise=0)
    gp.save(tmp_path / "model.json")
    for other in (gpcore.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(gp))):
        assert other.report == gp.report and other.posterior.solver.kind.name == "extended"
        assert (other.predict(GRID).mean == gp.predict(GRID).mean).all()
        assert (other.predict(GRID).std == gp.predict(GRID).std).all()
    more = gp.condition([0.02], [wave(0.02)])
    assert rmse(more, GRID, wave(GRID)) < 2 * rmse(gp, GRID, wave(GRID))


@pytest.mark.parametrize(("n", "most"), [(25, 1e-8), (50, 1e-10), (120, 1e-10)])
def test_past_its_limit_it_takes_the_least_jitter(n, most):
    x, y = even(n)
    gp = gpcore.fit(x, y, kernel=SE)
    status, solver, jitter = ending(gp)
    assert (status, solver, gp.report.noise) == ("precision_limit", "extended", "none")
    assert 0 < jitter <= 1e-26 and any(f"jitter of {jitter:.0e}" in c for c in gp.report.cautions)
    less = gp.refit(
        lengthscales=gp.lengthscales, variance=gp.variance, noise=gp.variance * jitter / 10
    )
    assert less.report.jitter > 0
    assert rmse(gp, GRID, wave(GRID)) < most  # 16 digits reach 1e-6 at best


def test_it_is_not_tried_on_many_points_or_on_another_kernel(monkeypatch):
    class Mine(SquaredExponential):
        pass

    gp = gpcore.fit(*even(20), kernel=Mine(), noise=0)
    assert gp.report.solver != "extended" and "not know this kernel" in " ".join(gp.report.cautions)
    monkeypatch.setattr(extended, "MOST_POINTS", 19)
    gp = gpcore.fit(*even(20), kernel=SE, noise=0)
    assert gp.report.status == "precision_limit" and gp.report.solver != "extended"
    assert "more than 19 points" in " ".join(gp.report.cautions)


def test_fits_that_do_not_need_it_never_call_it(monkeypatch):
    monkeypatch.delattr(extended.Extended, "_scaled")
    assert gpcore.fit(X50, Y50).report.status == "converged"
    assert gpcore.fit(X50, X50[:, 0] * X50[:, 1]).report.status == "no_maximum"


@pytest.mark.parametrize("decimals", [6, 8, 10])
def test_rounded_outputs_are_found_to_be_noisy(decimals):
    x, y = even(40)
    gp, deviation = gpcore.fit(x, y.round(decimals), kernel=SE), 10.0**-decimals / np.sqrt(12)
    assert (gp.report.noise, gp.report.jitter) == ("estimated", 0)
    assert 0.5 < np.sqrt(gp.noise_variance) / deviation < 2
    assert rmse(gp, GRID, wave(GRID)) < 3 * deviation


def test_an_optimum_next_to_the_limit_is_not_taken_for_the_limit():
    x, y = even(20)
    rounded = [float(f"{value:.8g}") for value in y]
    assert ending(gpcore.fit(x, rounded, kernel=SE, noise=0)) == ("converged", "extended", 0)


@pytest.mark.parametrize("kernel", ["matern52", "squared_exponential"])
@pytest.mark.parametrize(("ratio", "count"), [(0.5, 30), (0.8, 70)])
def test_points_that_close_in_on_an_optimum(kernel, ratio, count):
    x, new = np.r_[-5, -2, 2, 5, (-ratio) ** np.arange(count)], np.linspace(-5, 5, 201)
    gp = gpcore.fit(x, x**2, kernel=kernel)
    assert rmse(gp, new, new**2) < 1e-3
    assert len(gp.y) == len(x) and np.abs(gp.predict(x).mean - x**2).max() < 1e-6
    assert gp.report.noise == "none" and "crowd" in " ".join(gp.report.cautions)


def test_one_close_pair_is_not_called_a_crowd_when_a_criterion_runs_off():
    rng = np.random.default_rng(0)
    X = rng.random((20, 2))[:16]
    y = np.sin(6 * X[:, 0]) * np.cos(3 * X[:, 1]) + 0.05 * rng.standard_normal(16)
    gp = gpcore.fit(X, y, kernel=SE, trend="linear", noise=0, criterion="loo", n_starts=0)
    assert "crowd" not in " ".join(gp.report.cautions)


@pytest.mark.parametrize("kernel", [Matern(), Matern(product=True), SE, Matern(2.2)], ids=repr)
def test_more_exact_data_do_not_spoil_a_fit(kernel):
    steps = np.random.default_rng(0).standard_normal((40, 2)) * 0.6 ** np.arange(40)[:, None]
    X = np.vstack([X50[:20], np.array([np.pi, 2.275]) + steps])
    few, many = (gpcore.fit(X[:n], branin(X[:n]), kernel=kernel, noise=0) for n in (28, 60))
    assert rmse(many, NEW, Y_NEW) < 1.3 * rmse(few, NEW, Y_NEW)


@pytest.mark.parametrize("n_starts", [None, 1])  # from a subset, and with a fine descent
def test_a_large_fit_that_ends_at_its_optimum_says_so(n_starts):
    X = np.random.default_rng(5).random((815, 2))
    gp = gpcore.fit(X, np.sin(3 * X).sum(axis=1), noise=0, n_starts=n_starts)
    assert gp.report.status == "converged"
    for step in 0.1 * np.array([[1, 1], [-1, -1], [0.3, 0], [0, 0.3]]):
        assert gp.refit(lengthscales=gp.lengthscales * np.exp(step)).nll > gp.nll - 0.01

"""The plots draw the right numbers, on the axes that they are given."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import optimize, stats

import gpcore
from gpcore import plots
from gpcore.kernels import Matern

RNG = np.random.default_rng(0)
X = RNG.uniform(size=(18, 2)) * [1, 10]
Y = np.sin(7 * X[:, 0]) + np.cos(X[:, 1] / 2)


@pytest.fixture(scope="module")
def gp():
    return gpcore.fit(X, Y, input_names=["a", "_b"], output_name="y", noise=0)


@pytest.fixture(scope="module")
def noisy():
    return gpcore.fit(X[:, 0], np.sin(7 * X[:, 0]) + 0.1 * np.cos(40 * X[:, 1]), noise="estimate")


@pytest.fixture
def ax():
    ax = Figure().add_subplot()
    yield ax
    if ax.has_data():
        assert ax.get_xlabel() and ax.get_ylabel()
        ax.figure.savefig(io.BytesIO(), format="raw", dpi=20)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def dense_nll(lengthscales, variance):
    """The NLL at the best constant mean, from the textbook formulas."""
    a = np.sqrt(5 * (((X[:, None] - X) / lengthscales) ** 2).sum(axis=2))
    K = variance * (1 + a + a**2 / 3) * np.exp(-a)
    weights = np.linalg.solve(K, np.ones(len(Y)))
    return -stats.multivariate_normal(np.full(len(Y), weights @ Y / weights.sum()), K).logpdf(Y)


@pytest.mark.parametrize(
    ("noise", "covers"), [(False, "the function"), (True, "a new observation")]
)
def test_the_band_is_the_interval_and_says_what_it_covers(noisy, ax, noise, covers):
    assert plots.fit(noisy, include_noise=noise, level=0.8, ax=ax) is ax
    x, mean = ax.lines[0].get_data()
    assert_allclose(mean, noisy.predict(x).mean)
    u, v = ax.collections[0].get_paths()[0].vertices.T
    edge = noisy.predict(u, include_noise=noise)
    assert_allclose(abs(v - edge.mean), stats.norm.ppf(0.9) * edge.std)
    assert f"80% for {covers}" in legend(ax)


def test_a_slice_holds_the_other_inputs(gp, ax):
    x, mean = plots.fit(gp, "_b", at=[0.3, 0], limits=(2, 4), ax=ax).lines[0].get_data()
    assert (x[0], x[-1], ax.get_xlabel()) == (2, 4, "_b")
    assert_allclose(mean, gp.predict(np.column_stack([0.3 + 0 * x, x])).mean)


@pytest.mark.parametrize("quantity", ["mean", "std"])
def test_contours_of_the_surface_follow_the_prediction(gp, ax, quantity):
    filled = plots.surface(gp, quantity, inputs=("_b", "a"), ax=ax).collections[0]
    k = len(filled.levels) // 3
    values = getattr(gp.predict(filled.get_paths()[k].vertices[:, ::-1]), quantity)
    low, high = filled.levels[k : k + 2]
    assert_allclose(values, (low + high) / 2, atol=0.6 * (high - low))


def test_a_profile_estimates_the_other_parameters_again(gp, ax):
    values = gp.lengthscales[0] * np.array([0.7, 1, 1.5])
    x, rise = plots.likelihood_profile(gp, "lengthscales[0]", values, ax=ax).lines[0].get_data()
    start = np.log([gp.lengthscales[1], gp.variance])
    for value, drawn in zip(x, rise, strict=True):
        best = optimize.minimize(
            lambda t, rho: dense_nll([rho, np.exp(t[0])], np.exp(t[1])), start, args=(value,)
        )
        assert drawn == pytest.approx(best.fun - gp.nll, abs=1e-3)
    assert ax.lines[-1].get_ydata()[0] == pytest.approx(1.9207, abs=1e-4)


def test_contours_of_the_likelihood_follow_the_textbook_formula(gp, ax):
    rho = gp.lengthscales
    fixed = gp.refit(lengthscales=[None, rho[1]])
    grids = (value * np.geomspace(1 / 2, 2, 7) for value in (rho[0], gp.variance))
    filled = plots.likelihood_surface(fixed, "lengthscales[0]", "variance", *grids, ax=ax)
    edge = filled.collections[0].get_paths()[0].vertices[::20]
    rise = [dense_nll([u, rho[1]], v) - gp.nll for u, v in edge]
    assert_allclose(rise, 0.5, atol=0.03)


@pytest.mark.parametrize(
    ("options", "parameter"),
    [
        ({"noise": "estimate", "criterion": "reml"}, "noise_variance"),
        ({"kernel": Matern(nu=None, isotropic=True)}, "nu"),
        ({"kernel": Matern(isotropic=True)}, "lengthscales"),
        ({"kernel": "power_exponential", "criterion": "map"}, "power[1]"),
        ({"kernel": "auto", "noise": np.full(18, 0.01)}, "variance"),
    ],
)
def test_every_kind_of_parameter_has_its_minimum_at_the_fit(ax, options, parameter):
    gp = gpcore.fit(X / [1, 10], Y + 0.2 * np.cos(40 * X[:, 1]), n_starts=0, **options)
    estimate = np.ravel(gp.parameters[parameter.partition("[")[0]])[-1]
    plots.likelihood_profile(gp, parameter, [0.6 * estimate, estimate], ax=ax)
    below, at = ax.lines[0].get_ydata()
    assert at == pytest.approx(0, abs=1e-3)
    assert below > at


@pytest.mark.parametrize("kind", ["predicted", "standardized", "qq"])
def test_leave_one_out_points(gp, ax, kind):
    cv = gp.loo()
    expected = {
        "predicted": (Y, cv.mean),
        "standardized": (cv.mean, cv.standardized),
        "qq": (stats.norm.ppf((np.arange(18) + 0.5) / 18), np.sort(cv.standardized)),
    }
    plots.loo(cv if kind == "qq" else gp, kind, ax=ax)
    assert_allclose(ax.collections[-1].get_offsets().T, expected[kind])


def test_correlation_decays_as_the_kernel_says(gp, ax):
    t, drawn = plots.correlation(gp, ax=ax).lines[1].get_data()
    a = np.sqrt(5) * t * np.ptp(X[:, 1]) / gp.lengthscales[1]
    assert_allclose(drawn, (1 + a + a**2 / 3) * np.exp(-a))
    assert legend(ax) == ["a", "_b"]


def test_with_no_axes_a_figure_is_made(gp):
    import matplotlib.pyplot as plt

    ax = plots.correlation(gp)
    assert plt.fignum_exists(ax.figure.number)
    plt.close(ax.figure)


def test_wrong_arguments_are_named(gp, noisy):
    for call, message in [
        (lambda: plots.fit(gp, "c"), "no input 'c'"),
        (lambda: plots.fit(gp, limits=(1, 0)), "limits"),
        (lambda: plots.fit(gp, at=X[:2]), "one point"),
        (lambda: plots.surface(noisy), "two inputs"),
        (lambda: plots.surface(gp, "variance"), "quantity"),
        (lambda: plots.loo(gp, "histogram"), "kind"),
        (lambda: plots.likelihood_profile(gp, "lengthscales[2]"), r"lengthscales\[1\]"),
        (lambda: plots.likelihood_profile(gp, "noise_variance"), "no noise"),
        (lambda: plots.likelihood_surface(gp, "variance", "variance"), "same parameter"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()

"""The sampler of `average`, where the posterior has two modes or leans on a bound."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import gpcore
from gpcore.estimation.options import Noise
from gpcore.kernels import Matern, SquaredExponential
from gpcore.uncertainty import averaging, sampling
from gpcore.uncertainty.density import Density
from gpcore.uncertainty.proposal import Proposal, Student

X = (np.arange(12) + np.random.default_rng(0).uniform(0.25, 0.75, 12)) / 12
LOG_RHOS, LOG_RATIOS = np.arange(-5.975, 8, 0.05), np.arange(-59.75, 14, 0.5)
GRID = np.linspace(0, 1, 41)


def noisy(seed):
    return np.sin(4 * X) + 0.3 * np.random.default_rng(seed).standard_normal(12)


def on_a_grid(kernel, y, ratios=None):
    """The posterior's weights before scaling, and the noise variance times a chi-squared."""
    prior = stats.norm.pdf(LOG_RATIOS, -10, 12) * 0.5 if ratios is None else 1.0
    ratios = np.exp(LOG_RATIOS) if ratios is None else ratios
    contrasts = np.linalg.svd(np.ones((1, 12)))[2][1:]
    R = np.array([kernel(X, X, np.ptp(X) * np.exp(t)) for t in LOG_RHOS])
    values, vectors = np.linalg.eigh(contrasts @ R @ contrasts.T)
    spectrum = np.maximum(values, 1e-17)[:, :, None] + ratios
    quadratic = ((contrasts @ y @ vectors)[:, :, None] ** 2 / spectrum).sum(axis=1)
    prior = prior * stats.norm.pdf(LOG_RHOS, np.log(0.5) + 0.5, np.hypot(2.5, 1.5))[:, None]
    return prior / np.sqrt(spectrum.prod(axis=1) * quadratic**11), quadratic * ratios


def visible_noise(model):
    return sum(draw.weight for draw in model.draws if draw.noise_variance > 0.01)


@pytest.mark.parametrize("kernel", [SquaredExponential(), Matern(2.5)])
@pytest.mark.parametrize("seed", range(5, 9))
def test_the_probability_of_noise_is_that_of_a_quadrature(kernel, seed):
    weights, scaled = on_a_grid(kernel, noisy(seed))
    expected = np.average(special.chdtr(11, scaled / 0.01), weights=weights)
    model = gpcore.fit(X, noisy(seed), kernel=kernel, noise="estimate").average()
    assert visible_noise(model) == pytest.approx(expected, abs=0.05)


def test_the_chain_alone_visits_both_modes(monkeypatch):
    monkeypatch.setattr(sampling, "COLLAPSED", np.inf)
    monkeypatch.setattr(averaging, "EVALUATIONS", 8000)
    weights, scaled = on_a_grid(SquaredExponential(), noisy(7))
    expected = np.average(special.chdtr(11, scaled / 0.01), weights=weights)
    model = gpcore.fit(X, noisy(7), kernel=SquaredExponential(), noise="estimate").average()
    assert 0.3 < expected < 0.7 and visible_noise(model) == pytest.approx(expected, abs=0.1)


def test_a_posterior_that_leans_on_a_bound_is_cut_there():
    bound = np.ptp(X) * np.exp(1.0)
    weights = on_a_grid(Matern(2.5), noisy(4))[0]
    weights[LOG_RHOS < 1.0] = 0
    gp = gpcore.fit(X, noisy(4), noise="estimate", bounds={"lengthscales": (bound, None)})
    model = gp.average()
    mean = sum(draw.weight * np.log(draw.lengthscales[0] / np.ptp(X)) for draw in model.draws)
    assert gp.report.at_bounds[0] == "lengthscales[0]"
    assert mean == pytest.approx(np.average(LOG_RHOS, weights=weights.sum(axis=1)), abs=0.15)


def test_within_one_kernel_nothing_is_tempered(monkeypatch):
    monkeypatch.setattr(averaging, "TEMPERING", 1)
    y = np.sin(4 * X)
    free, exact = (on_a_grid(Matern(1.5), y, r)[0].sum() for r in (None, np.zeros(1)))
    model = gpcore.fit(X, y, kernel="matern32").average()
    without_noise = sum(draw.weight for draw in model.draws if draw.noise_variance == 0)
    assert without_noise == pytest.approx(0.1 * exact / (free + 0.1 * exact), abs=0.03)


def test_kernels_are_weighted_by_their_tempered_evidence_and_say_so(monkeypatch):
    monkeypatch.setattr(averaging, "EVALUATIONS", 1500)
    model = gpcore.fit(X, noisy(7), kernel="auto", noise="estimate").average()
    evidence = np.array([on_a_grid(kernel, noisy(7))[0].sum() for kernel in model.kernel_weights])
    tempered = evidence ** (10 / 12)
    assert_allclose(list(model.kernel_weights.values()), tempered / tempered.sum(), atol=0.03)
    assert "tempered: each kernel's evidence to the power 10/12" in str(model)


def test_a_rounding_error_in_the_data_changes_nothing_visible():
    bands = [
        gpcore.fit(X, y, kernel="auto").average().predict(GRID).interval()
        for y in (noisy(7), noisy(7) * (1 + 2e-16 * np.arange(12)))
    ]
    assert_allclose(*bands, atol=1e-5)


def test_the_slope_of_the_density_is_right_near_its_bounds():
    bounds = {"lengthscales": (0.2, 0.6), "noise_variance": (0.01, None)}
    gp = gpcore.fit(X, noisy(4), noise="estimate", bounds=bounds)
    density = Density(gp, gp.kernel, Noise("estimated"), extended=False)
    u = density.space.position(gp.parameters) + 0.3
    slopes = [
        (density.state(u + h).value - density.state(u - h).value) / 2e-5 for h in 1e-5 * np.eye(3)
    ]
    assert_allclose(density(u).gradient, slopes, atol=1e-6)


def test_a_proposal_is_a_mixture_of_students_t_that_its_steps_preserve():
    rng, covariance = np.random.default_rng(0), np.array([[2.0, 0.6], [0.6, 0.5]])
    centres, shares = np.array([[0.0, 0.0], [3.0, 1.0]]), [0.7, 0.3]
    proposal = Proposal([Student(centre, covariance) for centre in centres], shares)
    points = np.array([proposal.jump(rng) for _ in range(2000)])
    densities = [stats.multivariate_t(centre, covariance, 6).pdf(points) for centre in centres]
    assert_allclose(proposal.log_density(points), np.log(np.dot(shares, densities)))
    moved = np.array([proposal.step(u, 0.8, rng) for u in points])
    for sample in (points, moved):
        levels = stats.t.cdf(sample[:, :1], 6, centres[:, 0], 2**0.5) @ shares
        assert stats.kstest(levels, "uniform").pvalue > 0.01

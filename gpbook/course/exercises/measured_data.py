"""The checks of the chapter ``measured_data``."""

import tracemalloc

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.stats import norm

import gpcore
from gpbook.course.exercises.judging import (
    Answer,
    Rng,
    compare,
    exercise,
    need,
    numbers,
    spread_out,
)
from gpcore.kernels import Matern


@exercise()
def folds_by_mix(answer: Answer, rng: Rng) -> None:
    n_folds = int(rng.integers(4, 11))
    mix = rng.choice(rng.permutation(400)[:200], 500)
    folds = numbers(answer(mix, n_folds, rng), mix.shape)
    need(
        all(np.ptp(folds[mix == number]) == 0 for number in np.unique(mix)),
        "Some mix has tests in two folds, so it stays behind when one of them is hidden. What "
        "should be dealt into the folds?",
    )
    need(set(folds) == set(range(n_folds)), "The folds should be numbered 0 to `n_folds - 1`.")
    need(
        np.bincount(folds.astype(int)).max() < 2.5 * len(mix) / n_folds,
        "One fold is far larger than its share.",
    )


@exercise(rounds=1)
def quadratic_innovations(answer: Answer, rng: Rng) -> None:
    t = 4 * spread_out(rng, 48)
    y = 300 + rng.uniform(1, 2) * t**2 + 2 * np.sin(2 * np.pi * t) + rng.normal(0, 0.4, 48)

    def whitened(gp: gpcore.GaussianProcess, trend: np.ndarray) -> np.ndarray:
        K = gp.prior.predict(t).covariance + gp.noise_variance * np.eye(48)
        return solve_triangular(cholesky(K, lower=True), y - trend, lower=True)

    flat, curved = (gpcore.fit(t, y, trend=q, noise="estimate") for q in ("constant", "quadratic"))
    compare(
        answer(t, y),
        whitened(curved, curved.prior.predict(t).mean),
        "These are not the innovations of that model. Is the noise estimated, and is it part of K?",
        {
            "These are the innovations of the first model.": whitened(
                flat, flat.prior.predict(t).mean
            ),
            "You subtract a constant, but the trend now varies with t.": whitened(
                curved, np.full(48, y.mean())
            ),
            "These are leave-one-out residuals, which see the future.": curved.loo().standardized,
        },
        atol=0.02,
    )


@exercise()
def helix_inputs(answer: Answer, rng: Rng) -> None:
    t = rng.uniform(1960, 1990, 7)
    X, turn = numbers(answer(t), (7, 3)), np.exp(2j * np.pi * t)
    compare(X[:, 0], t, "The first column should be the time itself.")
    compare(
        X[:, 1:].T,
        [turn.real, turn.imag],
        "The last two columns should go once round a circle in a year.",
        {
            "Your helix does not turn once a year. `np.cos` takes radians.": [np.cos(t), np.sin(t)],
            "The last two columns are in the other order.": [turn.imag, turn.real],
        },
    )


@exercise(rounds=1)
def least_eigenvalue(answer: Answer, rng: Rng) -> None:
    for power in (3, rng.uniform(2.5, 4), rng.uniform(0.5, 1.5)):
        count = int(rng.integers(8, 16))
        # Each row is the last one turned by a step, so a Fourier transform gives the eigenvalues.
        chords = np.abs(1 - np.exp(2j * np.pi * np.arange(count) / count))
        right, halved = (np.fft.fft(np.exp(-(c**power))).real for c in (chords, chords / 2))
        compare(
            answer(power, count),
            right.min(),
            "That is not the least eigenvalue. The times are in years, and the end of the year is "
            "the same time as its start, so it is not counted again.",
            {
                "That is the largest eigenvalue.": right.max(),
                "That is the eigenvalue nearest zero, without its sign.": abs(right).min(),
                "Compare what you raise to the power with the exercise's formula.": halved.min(),
            },
        )


@exercise(rounds=1)
def one_pass_nll(answer: Answer, rng: Rng) -> None:
    rho, variance, noise = rng.uniform([1.5, 2, 0.2], [3, 4, 0.5])
    stages = {
        "The NLL of a single observation is wrong. What are its mean and variance before any "
        "data, and has its term every constant?": np.zeros(1),
        "One observation is right, but not several far apart. What happens to the mean and the "
        "variance as time passes?": 1000 * np.arange(4.0),
        "Distant observations are right, but not close ones. What does an observation do to the "
        "mean and the variance?": np.arange(9.0),
        "Steps of one year are right, but not uneven ones. Does r stay the same?": 9
        * spread_out(rng, 12),
    }
    for hint, t in stages.items():
        y = rng.standard_normal(len(t))
        L = cholesky(variance * Matern(0.5)(t, t, rho) + noise * np.eye(len(t)), lower=True)
        right = np.sum(np.log(np.diag(L)) - norm.logpdf(solve_triangular(L, y, lower=True)))
        compare(answer(t, y, rho, variance, noise), right, hint)

    t, y, tracing = np.arange(800.0), rng.standard_normal(800), tracemalloc.is_tracing()
    tracemalloc.start()
    try:
        tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        answer(t, y, rho, variance, noise)
        used = tracemalloc.get_traced_memory()[1] - before
    finally:
        if not tracing:
            tracemalloc.stop()
    need(used < 8 * 800**2, "The NLL is right, but it took as much memory as the whole matrix.")


@exercise()
def mixture_coverage(answer: Answer, rng: Rng) -> None:
    means = np.array([[-2.0], [0], [3]]) + rng.normal(0, 0.3, (3, 400))
    stds = np.array([[0.5], [1], [2]]) * rng.uniform(0.8, 1.2, (3, 400))
    observed, nlls = rng.uniform(-6, 9, 400), np.array([0, 1, 3]) + rng.uniform(70, 80)

    def share(weights: np.ndarray) -> float:
        levels = np.average(norm.cdf(observed, means, stds), axis=0, weights=weights)
        return float(np.mean(abs(levels - 0.5) < 0.475))

    weights = np.exp(-nlls) / np.exp(-nlls).sum()
    compare(
        answer(observed, means, stds, nlls),
        share(weights),
        "That is not the mixture's coverage. Which levels lie within a 95% band, and do your "
        "weights add up to 1?",
        {
            "Your weights do not favour the likeliest model. What is its likelihood?": share(nlls),
            "Your weights do not favour the likeliest model. Look at the sign.": share(1 / weights),
            "You average the means and the deviations, but a mixture of normal distributions is "
            "not normal.": np.mean(abs(observed - weights @ means) < 1.96 * weights @ stds),
        },
        atol=0.003,
    )

"""The checks of the chapter ``diagnostics``."""

import numpy as np
from scipy.special import expit, logit

import gpcore
from gpbook.course.exercises.judging import (
    Answer,
    Rng,
    compare,
    exercise,
    numbers,
    spread_out,
)


@exercise()
def residual_correlations(answer: Answer, rng: Rng) -> None:
    x = spread_out(rng, 6)
    gp = gpcore.fit(x, x, noise=0, lengthscales=rng.uniform(0.2, 0.4), variance=1)
    # The residuals are linear in y, so those of the unit vectors give their covariance.
    R, linear = (
        gp.kernel(x, x, gp.lengthscales),
        np.array([gp.refit(x, e).loo().standardized for e in np.eye(6)]),
    )
    right, scale = linear.T @ R @ linear, 1 / gp.loo().std
    B = right * np.outer(scale, scale)
    compare(
        answer(B),
        right,
        "These are not the correlations. Find the covariance of By first. What must be on the "
        "diagonal of a correlation matrix?",
        {
            "That is a covariance matrix, and not yet a correlation matrix.": B,
            "Look at the sign. If one of two close runs lies above its prediction, where does the "
            "other lie?": 2 * np.eye(6) - right,
            "`np.corrcoef` wants draws, and B does not hold draws.": np.corrcoef(B),
        },
        atol=1e-6,
    )


@exercise(rounds=1)
def culprit_residuals(answer: Answer, rng: Rng) -> None:
    x = (np.arange(11) + rng.uniform(0.45, 0.55, 11)) / 11
    order = rng.permutation(11)
    # The central run is a little high already, so the sign of the corruption matters.
    y = np.sin(rng.uniform(4.9, 5.1) * x) + 0.12 * (np.arange(11) == 5) + rng.uniform(2, 3)
    _culprit(answer, x[order, None], y[order])
    y[8] += 0.8  # now the largest residual is not the culprit's
    _culprit(answer, x[order, None], y[order])


def _culprit(answer: Answer, X: np.ndarray, y: np.ndarray) -> None:
    model: dict = {"kernel": "matern32", "trend": "constant", "noise": 0}

    def residuals(run: int) -> np.ndarray:
        gp = gpcore.fit(X, y + 0.3 * (np.arange(11) == run), **model)
        without = gp.refit(np.delete(X, run, axis=0), np.delete(y, run)).predict(X[[run]])
        slow = (gp.y[run] - without.mean[0]) / without.std[0]
        return np.abs([gp.loo().standardized[run], slow])

    centre = int(np.argsort(X[:, 0])[5])
    right, at_origin = residuals(centre), residuals(int(X.argmin()))
    compare(
        np.abs(numbers(answer(X, y, model), (2,))),
        right,
        "These are not the culprit's standardised residuals. Is its value 0.3 too high, is the "
        "model fitted afresh, and do you take that run's residual, over its standard deviation?",
        {
            "Your slow residual equals the fast one. What should be estimated again?": right[
                [0, 0]
            ],
            "The fast residual should come first.": right[::-1],
            "You corrupted the run nearest the origin. Where is the cube's centre?": at_origin,
        },
        rtol=0.05,
    )


@exercise(rounds=1)
def logit_prediction(answer: Answer, rng: Rng) -> None:
    for kernel in ("matern32", "matern52"):
        _logit(answer, rng, kernel)


def _logit(answer: Answer, rng: Rng, kernel: str) -> None:
    X, X_new = spread_out(rng, 9)[:, None], 1.4 * spread_out(rng, 12)[:, None] - 0.2
    y = expit(3 * np.sin(rng.uniform(6, 8) * X[:, 0]))
    plain, stretched = (
        gpcore.fit(X, v, kernel=kernel, noise=0).predict(X_new) for v in (y, logit(y))
    )
    result = numbers(answer(X, y, X_new, kernel), (3, 12))
    compare(
        result[0],
        expit(stretched.mean),
        "The prediction is wrong. Do you fit the given kernel to the logit, with no noise?",
        {
            "The prediction is still a logit.": stretched.mean,
            "The model was fitted to y itself.": plain.mean,
        },
        atol=2e-3,
    )
    compare(
        logit(result[1:]),
        stretched.interval(0.95),
        "The prediction is right, but not its interval. On which scale is the error normal?",
        rtol=0.03,
        atol=0.05 * stretched.std.max(),
    )

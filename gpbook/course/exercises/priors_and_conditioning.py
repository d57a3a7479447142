"""The checks of the chapter ``priors_and_conditioning``."""

import numpy as np
from scipy.spatial.distance import cdist

import gpcore
from gpbook.course.exercises.judging import (
    Answer,
    Rng,
    compare,
    exercise,
    need,
    numbers,
)


@exercise()
def mended_band(answer: Answer, rng: Rng) -> None:
    mean, std = rng.normal(0, 3, 6), rng.permutation([0.2, 0.5, 0.7, 2, 3, 5]) * rng.uniform(1, 1.2)
    covariance = np.outer(std, std) * (np.eye(6) + 1) / 2
    lower, upper = numbers(answer(mean, covariance), (2, 6))
    compare((lower + upper) / 2, mean, "The band is not centred on the mean.")
    compare(
        (upper - lower) / 2,
        1.98 * std,  # with the tolerance, both 1.96 and 2 pass
        "The band does not hold 95% of a normal distribution.",
        {
            "If y is in metres, what are the units of the diagonal?": 1.98 * std**2,
            "This band holds only 68% of a normal distribution.": std,
            "The lower end should come first.": -1.98 * std,
        },
        rtol=0.011,
    )


@exercise()
def squared_distances(answer: Answer, rng: Rng) -> None:
    X, Z = rng.uniform(0, 5, (5, 2)), rng.uniform(0, 5, (4, 2))
    compare(
        answer(X, Z),
        cdist(X, Z) ** 2,
        "The result is wrong even for small inputs. Try two points by hand.",
        {
            "These are the distances themselves.": cdist(X, Z),
            "X and Z have been moved by different amounts, which changes the distances between "
            "them.": cdist(X - X.mean(axis=0), Z - Z.mean(axis=0)) ** 2,
        },
    )
    compare(
        answer(X + 1.7e9, Z + 1.7e9),
        cdist(X, Z) ** 2,
        "It works near zero, but not for time stamps. How large are the numbers that you "
        "subtract, and how many digits does a float have?",
        atol=1e-4,
    )


@exercise()
def survivor_moments(answer: Answer, rng: Rng) -> None:
    first, last, tolerance = rng.uniform(1, 2), rng.uniform(-2, -1), rng.uniform(0.05, 0.2)
    # Each draw misses the two values by some multiples of the tolerance, which set its middle too.
    misses = rng.uniform(-3, 3, (2, 20_000))
    middle = 1 + np.abs(misses).max(axis=0) * rng.uniform(2, 3) + rng.normal(0, 0.2, 20_000)
    draws = np.array([first + tolerance * misses[0], middle, last + tolerance * misses[1]])
    close = np.digitize(misses, [-1, 1]) == 1

    def moments(kept: np.ndarray) -> tuple[float, float]:
        return middle[kept].mean(), middle[kept].var()

    right = moments(close.all(axis=0))
    compare(
        answer(draws, first, last, tolerance),
        right,
        "These are not the moments of the survivors at the middle input. Each column is one draw. "
        "How far from each value may it pass?",
        {
            "You keep a draw that is close at only one of the two inputs.": moments(
                close.any(axis=0)
            ),
            "You keep draws that pass far below the observations.": moments(misses.max(axis=0) < 1),
            "The mean is right. Is your second number a variance?": np.power(right, [1, 0.5]),
        },
        rtol=2e-3,
    )


@exercise()
def add_runs(answer: Answer, rng: Rng) -> None:
    prior = gpcore.Prior("matern32", rng.uniform(1, 2))
    X, grid = rng.uniform(-5, 0, (3, 1)), np.sort(rng.uniform(-5, 5, (60, 1)), axis=0)

    def posterior(
        X: np.ndarray, y: np.ndarray, X_new: np.ndarray, noise_variance: float = 0
    ) -> tuple:
        C, n = prior.predict(np.vstack([X, X_new])).covariance, len(X)
        weights = np.linalg.pinv(C[:n, :n] + noise_variance * np.eye(n)) @ C[:n, n:]
        # The last term keeps rounding from making a variance negative, and its root NaN.
        covariance = C[n:, n:] - C[n:, :n] @ weights + 1e-9 * np.eye(len(X_new))
        return np.asarray(y) @ weights, covariance

    design = numbers(answer(posterior, X, grid, 4), (7, 1))
    compare(design[:3], X, "The design should begin with the runs that were given.")
    need(np.isin(design[3:], grid).all(), "Each new run should be a row of `grid`.")
    for n in range(3, 7):
        variances = np.diag(posterior(design[:n], np.zeros(n), np.vstack([design[n], grid]))[1])
        need(
            variances[0] > variances.max() - 1e-6,
            "The first new run is not where s(x) is largest."
            if n == 3
            else "The first new run is right, but a later one is not. Does s(x) stay the same "
            "when a run is added?",
        )

"""The checks of the chapter ``bounds_and_starts``."""

import numpy as np
from scipy.spatial.distance import pdist

import gpcore
from gpbook.course.exercises.judging import (
    Answer,
    Hint,
    Rng,
    compare,
    exercise,
    need,
    numbers,
)
from gpcore.kernels import Matern, SquaredExponential


def _bounds(gp: object) -> dict[str, np.ndarray]:
    if not isinstance(gp, gpcore.GaussianProcess):
        raise Hint("Return the model that `gpcore.fit` gives.")
    need("lengthscales" in gp.options.bounds, "The fit was given no bounds on the length scales.")
    return {name: np.array(pair) for name, pair in gp.options.bounds.items()}


def _profiled_nlls(R: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """The NLL of each column of Y, up to a constant, with the mean and the variance estimated."""
    inverse = np.linalg.inv(R)
    U = Y - inverse.sum(axis=0) @ Y / inverse.sum()
    return (len(R) * np.log(np.sum(U * (inverse @ U), axis=0)) + np.linalg.slogdet(R)[1]) / 2


@exercise()
def small_distances(answer: Answer, rng: Rng) -> None:
    samples = rng.random((30, rng.integers(40, 50)))
    samples[:10] /= 5  # so that the average over the rows differs from other summaries
    pairs = np.array([pdist(row[:, None]) for row in samples])
    smallest, quantile = numbers(answer(samples), (2,))
    compare(
        smallest,
        pairs.min(axis=1).mean(),
        "The first number is not the average of the smallest distances.",
        {
            "Your distances include that from each point to itself.": 0,
            "The points of a row are not in order, so consecutive ones are not neighbours.": abs(
                np.diff(samples)
            )
            .min(axis=1)
            .mean(),
            "That is the smallest in all the repetitions together.": pairs.min(),
        },
    )
    compare(
        quantile,
        np.quantile(pairs, 0.05, axis=1).mean(),
        "The smallest distance is right, but not the quantile. It is taken over all pairs of "
        "different points, and not only over neighbours.",
        {
            "`np.percentile` counts from 0 to 100.": np.quantile(pairs, 0.0005, axis=1).mean(),
            "That is the quantile of all the repetitions together.": np.quantile(pairs, 0.05),
        },
        rtol=0.03,
    )


@exercise(rounds=1)
def stays_on_plateau(answer: Answer, rng: Rng) -> None:
    x, draws = np.arange(8.0), rng.standard_normal((8, 3000))
    rise = _profiled_nlls(Matern(2.5)(x, x, 0.15), draws) - _profiled_nlls(np.eye(8), draws)
    # A rule that is nearly right fails on the close calls, so most samples are those.
    order = np.argsort(np.abs(rise))
    chosen = np.concatenate([order[10:160], order[160::100]])
    samples, rises = draws.T[chosen], rise[chosen] > 0

    def predictions(shift: float) -> np.ndarray:
        return numbers([answer(y + shift) for y in samples], (len(samples),))

    found = predictions(0)
    need(np.ptp(found) > 0, "You predict the same for every sample. Which pairs dominate the sum?")
    compare(predictions(10), found, "Adding a constant to y changes your prediction. What is u?")
    compare(
        found,
        rises,
        "For some samples your prediction is wrong. Which pairs dominate the sum as ρ shrinks, "
        "and which mean is subtracted?",
        {
            "Every prediction is the wrong way round. Does the NLL rise or fall?": np.logical_not(
                rises
            )
        },
    )


@exercise(rounds=1)
def fit_with_floor(answer: Answer, rng: Rng) -> None:
    X = rng.random((25, 6))
    y = np.sin(5 * X[:, 0]) + X[:, 1] + 0.1 * rng.standard_normal(25)
    for kernel, joint in [(SquaredExponential(), True), (Matern(2.5), False)]:
        gp = answer(X, y, kernel, joint)
        bounds = _bounds(gp)
        need(gp.kernel == kernel, "The fit does not use the kernel that was given.")
        compare(np.mean(gp.noise_variance), 0.01, "`noise` should be the known variance.")
        lower, upper = bounds.pop("lengthscales")
        need(np.isinf(upper).all() and not bounds, "The fit should have lower bounds only.")
        right, other_rule, other_kernel = (
            gpcore.data_bounds(X, kernel=k, joint=j)["lengthscales"][0]
            for k, j in [(kernel, joint), (kernel, not joint), (Matern(2.5), joint)]
        )
        compare(
            lower,
            right,
            "The lower bounds are not those of the rule.",
            {
                "The bounds follow the other rule. Is `joint` passed on?": other_rule,
                "The bounds depend on the kernel too.": other_kernel,
            },
        )


@exercise(rounds=2)
def fit_with_target(answer: Answer, rng: Rng) -> None:
    X, target = rng.random((12, 2)), rng.uniform(0.8, 0.99)
    gp = answer(X, np.sin(2 * X[:, 0]) + X[:, 1] ** 2, target)
    bounds = _bounds(gp)
    need(
        "variance" not in bounds,
        "The variance is capped too, and that holds the length scales down whatever the target.",
    )
    need(gp.options.noise.kind == "none", "These data are exact, so tell the fit that.")
    lower, upper = bounds["lengthscales"]
    for ends, distance, level, hint in [
        (upper, np.max, target, "At your upper bounds, the furthest pair misses the target."),
        (lower, np.min, 0.37, "The upper bounds are right, but the lower ones have moved."),
    ]:
        h = np.array([distance(pdist(column[:, None])) for column in X.T]) / ends
        compare(Matern(2.5).correlation(h), [level, level], hint, atol=3e-3)

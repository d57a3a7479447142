"""The checks of the chapter on estimating the noise."""

import numpy as np

import gpcore
from gpbook.course.exercises.judging import Answer, Rng, compare, exercise, numbers, spread_out


def _shuffled_groups(rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    """Unequal numbers of replicates, and the group of each row."""
    counts = rng.permutation([1, 2, 2, 3, 5, 8])
    return counts, rng.permutation(np.repeat(np.arange(len(counts)), counts))


@exercise()
def pure_error(answer: Answer, rng: Rng) -> None:
    counts, group = _shuffled_groups(rng)
    n, m = len(group), len(counts)
    y = rng.normal(0, 5, m)[group] + rng.normal(0, 3, n)
    # The residual variance of a regression with one level for each input.
    _, (squares,), *_ = np.linalg.lstsq(np.eye(m)[group], y)
    compare(
        answer(spread_out(rng, m)[group], y),
        squares / (n - m),
        "That is not the pure error. The rows are in any order, and the groups differ in size.",
        {
            "This is too small on average. How many averages were fitted?": squares / n,
            "Each input has its own average, and each of those uses up a row.": squares / (n - 1),
            "That is a standard deviation, and not a variance.": np.sqrt(squares / (n - m)),
        },
    )


@exercise()
def merged_replicates(answer: Answer, rng: Rng) -> None:
    counts, group = _shuffled_groups(rng)
    inputs, averages = spread_out(rng, len(counts)), rng.normal(0, 2, len(counts))
    noise = rng.uniform(0.1, 0.5)
    scatter = rng.standard_normal(len(group))
    scatter -= (np.bincount(group, scatter) / counts)[group]
    result = numbers(answer(inputs[group], averages[group] + scatter, noise), (3, len(counts)))
    result = result[:, np.argsort(result[0])]
    compare(result[0], inputs, "The first array should hold each distinct input once.")
    compare(result[1], averages, "The second array should hold the average at each of your inputs.")
    compare(
        result[2],
        noise / counts,
        "The averages are right, but not their noise variances.",
        {
            "Is an average of several measurements as noisy as one?": np.full(len(counts), noise),
            "That is how a standard deviation shrinks, and not a variance.": noise / counts**0.5,
        },
    )


@exercise(rounds=1)
def allowed_noise(answer: Answer, rng: Rng) -> None:
    # This sample's profile allows a tiny noise, and its slice does not. No value is near the best.
    x = (np.arange(16) + 0.5) / 16
    y = np.sin(9 * x) + 0.3 * np.random.default_rng(2).standard_normal(16)
    gp = gpcore.fit(x, rng.uniform(0.2, 0.5) * y, noise="estimate")
    multiples = np.array([0.02, 0.2, 0.98, 1.02, 1.3])
    stds = multiples * np.sqrt(gpcore.profile_interval(gp, "noise_variance").upper)
    inside = multiples < 1
    result = np.ravel(answer(gp, stds)).astype(float)
    compare(
        np.isclose(stds[:, None], result).any(axis=1),
        inside.astype(float),
        "These are not the values that the data allow. Is `noise` a variance? Are the other "
        "parameters estimated again? From which NLL is the rise measured, and how far may it go?",
        {"Return every value that is allowed, and not only the ends.": [1, 0, 1, 0, 0]},
    )

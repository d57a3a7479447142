"""The checks of the chapter ``libraries_disagree``."""

import numpy as np

from gpbook.course.exercises.judging import (
    Answer,
    Rng,
    compare,
    exercise,
    numbers,
    spread_out,
)


@exercise(rounds=1)
def standardised_prediction(answer: Answer, rng: Rng) -> None:
    X = np.column_stack([spread_out(rng, 12), 3 * rng.permutation(spread_out(rng, 12))])
    y, Z = np.sin(4 * X[:, 0]) + np.cos(X[:, 1]), X[:5] + rng.normal(0, 0.05, (5, 2))
    compare(
        answer(X, y, X[:5]),
        y[:5],
        "The prediction misses the data. Whose mean and spread standardise the test points?",
        atol=1e-3,
    )
    before, units = numbers(answer(X, y, Z), (5,)), np.array([128, 1 / 64])
    compare(answer(X * units, y, Z * units), before, "The fit depends on the units of an input.")
    compare(answer(X, 4096 * y, Z), 4096 * before, "The fit depends on the units of the output.")

"""The checks of the chapter ``libraries_disagree``."""

import numpy as np

import gpcore
from gpbook.course.exercises.judging import (
    Answer,
    Rng,
    compare,
    easy_fit,
    exercise,
    numbers,
)


@exercise(rounds=1)
def standardised_prediction(answer: Answer, rng: Rng) -> None:
    X, y, Z = easy_fit(rng)
    compare(
        answer(X, y, X[:5]),
        y[:5],
        "The prediction misses the data. Whose mean and spread standardise the test points?",
        atol=1e-3,
    )
    before, units = numbers(answer(X, y, Z), (5,)), np.array([128, 1 / 64])
    for result, hint in [
        (answer(X * units, y, Z * units), "The fit depends on the units of an input."),
        (
            numbers(answer(X, 2**20 * y, Z), (5,)) / 2**20,
            "The fit depends on the units of the output.",
        ),
    ]:
        compare(result, before, hint, atol=2e-3)
    compare(
        before,
        gpcore.fit(X, y - y.mean(), trend="zero", noise=0).predict(Z).mean + y.mean(),
        "The fit works in any units. Is its kernel Matérn 5/2, with a length scale for each input?",
        atol=2e-3,
    )

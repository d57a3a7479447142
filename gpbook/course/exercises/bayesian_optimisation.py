"""The checks of the chapter ``bayesian_optimisation``."""

import numpy as np
from scipy.stats import norm

from gpbook.course.exercises.judging import (
    Answer,
    Rng,
    compare,
    easy_fit,
    exercise,
    guarded,
    need,
    numbers,
)


@exercise()
def luck_and_seeds(answer: Answer, rng: Rng) -> None:
    s = rng.uniform(2, 3)
    chance, seeds = numbers(answer(s), (2,))
    of_three, of_one = (2 * norm(0, s / np.sqrt(n)).sf(np.log(2)) for n in (3, 1))
    compare(
        chance,
        of_three,
        "The first number is not the chance that the average logarithm is that far from zero.",
        {
            "Either of the two methods could be the one that looks better.": of_three / 2,
            "That is the chance with one seed. How widely is an average of three spread?": of_one,
        },
        rtol=1e-3,
    )
    power = norm.cdf(np.log(2) * np.sqrt(seeds) / s - 1.96)
    compare(
        power,
        0.8,
        "The chance is right, but with that many seeds the interval does not exclude 1 four times "
        "in five.",
        {"With that many seeds the interval excludes 1 only half the time.": 0.5},
        atol=0.02,
    )


@exercise(rounds=1)
def unit_free(answer: Answer, rng: Rng) -> None:
    X, y, Z = easy_fit(rng)

    def fitted(X: np.ndarray, y: np.ndarray, spread: Answer = np.std) -> tuple:
        result = answer(X, y, spread)
        need(
            isinstance(result, tuple | list) and len(result) == 2, "Return a model and a function."
        )
        return result[0], lambda Z: numbers(guarded(result[1])(Z), (2, len(Z)))

    _, predict = fitted(X, y)
    compare(
        predict(X)[0],
        y,
        "The prediction misses the data. Are new points put in the same units as the design?",
        atol=1e-3,
    )
    compare(
        predict(X[:5])[0],
        y[:5],
        "A prediction depends on the other new points. Whose spread should they be divided by?",
        atol=1e-3,
    )
    units = np.array([128, 1 / 64])  # powers of two, which change no digit
    compare(
        fitted(X * units, y)[1](Z * units),
        predict(Z),
        "The fit changes when each input gets a unit of its own. How many spreads do you need?",
        atol=5e-3,
    )
    compare(
        fitted(X, 2**20 * y)[1](Z) / 2**20,
        predict(Z),
        "The inputs may have any units now, but the output may not.",
        atol=5e-3,
    )
    compare(
        np.ptp(fitted(X, y, np.ptp)[0].X_train_, axis=0),
        [1, 1],
        "The inputs are not divided by the `spread` that was given.",
    )


@exercise()
def has_learnt_nothing(answer: Answer, rng: Rng) -> None:
    z = norm.ppf((np.arange(20) + 0.5) / 20)
    y = rng.uniform(10, 30) + 3 * np.concatenate([rng.permutation(z) for _ in range(3)])
    # The nails predict a constant, which is a little off. Both models have honest error bars.
    errors = y[20:] - (y.mean() - 2.5)
    stds = np.full(40, np.sqrt(np.mean(errors**2)))
    models = {"nails": (y[20:] - errors, stds), "working": (y[20:] - errors / 16, stds / 16)}
    alarms = {
        name: [bool(numbers(answer(u * y, u * mean, u * std), ())) for u in (1e-3, 1, 1e3)]
        for name, (mean, std) in models.items()
    }
    need(
        all(len(set(row)) == 1 for row in alarms.values()),
        "Your alarm depends on the units of y. What can the errors be measured against?",
    )
    need(
        alarms["nails"][0],
        "Your alarm is silent for a bed of nails. Its error bars are honest. What gives it away?",
    )
    need(not alarms["working"][0], "Your alarm also sounds for a model that predicts well.")


@exercise()
def most_extreme(answer: Answer, rng: Rng) -> None:
    widths, order = rng.uniform(50, 200, 2) * [1, 1e-4], rng.permutation(12)
    ratios = rng.uniform(0.5, 2, (12, 2))
    ratios[order[:4], [0, 1, 0, 1]] = [300, 1 / 300, 1 / 100, 100]
    ratios[order[4:6], [0, 1]] = 8
    ratios[order[6]] = 1 / 40  # further than any of them, if its two inputs are added up
    chosen = set(numbers(answer(ratios * widths, widths, 4), (4,)))
    need(
        chosen != set(order[[0, 3, 4, 5]]),
        "You find the long length scales, but a hundred times too short is as extreme as a "
        "hundred times too long.",
    )
    need(
        chosen & set(order[:4]), "You find none of them. Which end of the sorted list do you take?"
    )
    need(
        chosen == set(order[:4]),
        "Some are missing. One extreme input is enough, and each has a range of its own.",
    )

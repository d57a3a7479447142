"""The checks of the chapter ``restarts``."""

from itertools import combinations, product

import numpy as np
from scipy.stats import norm

from gpbook.course.exercises.judging import (
    Answer,
    Rng,
    compare,
    exercise,
    numbers,
)


@exercise()
def chance_of_best(answer: Answer, rng: Rng) -> None:
    P, k = int(rng.integers(6, 10)), int(rng.integers(2, 5))
    right, replaced = (
        np.mean(np.min(list(draws), axis=1)[:, None] == np.arange(P), axis=0)
        for draws in (combinations(range(P), k), product(range(P), repeat=k))
    )
    compare(
        answer(P, k),
        right,
        "These are not the probabilities. Do they add up to 1? Where must the other runs lie?",
        {"That is for draws with replacement.": replaced, "Run 1 is the best.": right[::-1]},
    )


@exercise()
def perturbation_factor(answer: Answer, rng: Rng) -> None:
    spread = rng.uniform(0.3, 1.5)
    compare(
        norm(0, spread).cdf(np.log10(numbers(answer(spread), ()))),
        0.975,
        "That factor does not hold 95% of the perturbations.",
        {
            "`spread` is not in natural logarithms.": norm.cdf(1.96 / np.log(10)),
            "That factor holds only 68% of the perturbations.": norm.cdf(1),
        },
        atol=0.003,
    )

"""The checks of the chapter ``starts_and_ecdfs``."""

import numpy as np
from scipy.stats import norm

from gpbook.course.exercises.judging import (
    Answer,
    Rng,
    compare,
    exercise,
)


@exercise()
def nll_floor(answer: Answer, rng: Rng) -> None:
    n, jitter = int(rng.integers(5, 50)), 10 ** rng.uniform(-10, -4)
    right = -n * norm(0, np.sqrt(jitter)).logpdf(0)
    compare(
        answer(n, jitter),
        right,
        "That is not the NLL of n zeros when K holds nothing but the jitter.",
        {
            "The jitter is a variance, and not a standard deviation.": -n
            * norm(0, jitter).logpdf(0),
            "The NLL's constant is missing.": n / 2 * np.log(jitter),
        },
    )

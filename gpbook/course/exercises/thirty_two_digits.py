"""The checks of the chapter ``thirty_two_digits``."""

import numpy as np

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
def rounded_exp(answer: Answer, rng: Rng) -> None:
    high, low = rng.uniform(-3, 0, (4, 4)), rng.uniform(-1e-17, 1e-17, (4, 4))
    result = numbers(answer(np.array([high, low])), (2, 4, 4))
    compare(np.log(result[0]), high, "The high part is not the exponential of the high part.")
    need(
        not result[1].any(), "The low part should be zero. A pair stands for the sum of its parts."
    )


@exercise(rounds=1)
def noise_over_rounding(answer: Answer, rng: Rng) -> None:
    x = np.linspace(0, 1, 30)
    y = 5 * np.sin(rng.uniform(4, 6) * x)
    _noise_ratio(answer, x, y, 3)
    # With noise of its own, the ratio is far from 1, and so from its square.
    _noise_ratio(answer, x, y + rng.normal(0, 0.02, 30), 2)


def _noise_ratio(answer: Answer, x: np.ndarray, y: np.ndarray, decimals: int) -> None:
    gp = gpcore.fit(x, np.round(y, decimals), kernel="squared_exponential")
    right = np.sqrt(12 * gp.noise_variance) * 10**decimals
    compare(
        answer(x, y, decimals),
        right,
        "That is not the ratio of the two standard deviations. Check the kernel, and the step s.",
        {"`noise_variance` is not a standard deviation.": right * np.sqrt(gp.noise_variance)},
        rtol=0.005,
    )

"""The checks of the chapter ``todays_field``."""

import numpy as np

from gpbook.course.exercises.judging import (
    Answer,
    Rng,
    compare,
    exercise,
    need,
    numbers,
)


@exercise(rounds=1)
def resampled_interval(answer: Answer, rng: Rng) -> None:
    logs = rng.normal(0, 1, 40)
    logs = (logs - logs.mean()) / logs.std() * rng.uniform(1, 2) + rng.uniform(-1, -0.5)
    ends = numbers(answer(np.exp(logs), rng), (2,))
    need(ends.min() > 0, "The ends should be ratios, and not logarithms.")
    # The mean of a resample is nearly normal, so the ends are known in standard errors.
    compare(
        (np.log(ends) - logs.mean()) / (logs.std() / np.sqrt(40)),
        [-1.645, 1.645],
        "That is not the interval. Is the mean geometric, and does each resample draw as many "
        "ratios as there are, with replacement?",
        {"That is a 95% interval.": [-1.96, 1.96]},
        atol=0.16,
    )

"""The checks of the chapter ``error_bars``."""

import numpy as np

from gpbook.course.exercises.judging import (
    Answer,
    Rng,
    compare,
    exercise,
)


@exercise()
def mean_interval_score(answer: Answer, rng: Rng) -> None:
    lower, width, miss = rng.normal(0, 3, 6), rng.uniform(1, 2, 6), rng.uniform(0.1, 1, 6)
    for y, penalty, hint in [
        (lower + miss, 0, "The score is wrong even when every interval holds its value."),
        (lower + width + miss, 40, "The score is wrong when the values lie above the intervals."),
        (lower - miss, 40, "The score is wrong when the values lie below the intervals."),
    ]:
        compare(answer(lower, lower + width, y), np.mean(width + penalty * miss), hint)

"""The checks of the chapter ``parameterisation``."""

import numpy as np

from gpbook.course.exercises.judging import (
    Answer,
    Rng,
    compare,
    exercise,
)


@exercise()
def largest_jump(answer: Answer, rng: Rng) -> None:
    t, steps = np.linspace(0, 1.25, 51), rng.normal(0, 1, 51)
    steps[[5, 44, 47, 49]] = np.array([-900, 100, -300, -50]) * rng.uniform(0.8, 1.2, 4)
    compare(
        answer(t, np.cumsum(steps)),
        -steps[47],
        "That is not the size of the largest change between neighbours.",
        {"That jump comes before the optimum.": -steps[5], "A jump can go down too.": steps[44]},
    )

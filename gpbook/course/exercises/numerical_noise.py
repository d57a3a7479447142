"""The checks of the chapter ``numerical_noise``."""

from types import SimpleNamespace

import numpy as np

from gpbook.course.exercises.judging import (
    Answer,
    Rng,
    compare,
    exercise,
)


@exercise()
def shortfall(answer: Answer, rng: Rng) -> None:
    best, gap = rng.uniform(100, 200), rng.uniform(5, 50)
    t, t_near = np.linspace(-0.2, 1, 61), np.linspace(-1e-3, 1e-3, 201)
    nll, nll_near = (best + gap * (1 - v) ** 2 for v in (t, t_near))
    compare(
        answer(SimpleNamespace(t=t, nll=nll, t_near=t_near, nll_near=nll_near)),
        gap,
        "That is not the NLL at t = 0 less that at t = 1.",
        {
            "The path begins before the place where GPy stopped.": nll[0] - best,
            "The optimum has the lower NLL.": -gap,
        },
        rtol=5e-3,
    )

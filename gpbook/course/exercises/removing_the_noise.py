"""The checks of the chapter ``removing_the_noise``."""

import numpy as np

import gpcore
from gpbook.course.exercises.judging import (
    Answer,
    Rng,
    compare,
    exercise,
    spread_out,
)
from gpcore.kernels import Matern


@exercise()
def tail_by_subtraction(answer: Answer, rng: Rng) -> None:
    a = rng.uniform(0.3, 1, 5)
    r = Matern(2.5).correlation(a / np.sqrt(5))
    even = np.polyval([1 / 24, -1 / 6, 1], a**2)
    compare(
        answer(a),
        r - even,
        "That is not the tail, even where a is large enough for the subtraction to be safe.",
        {"Only two of the even powers have gone.": r - even + a**4 / 24},
    )


@exercise(rounds=2)
def rounded_lengthscales(answer: Answer, rng: Rng) -> None:
    X = spread_out(rng, 20)[:, None]
    y, decimals = np.sin(rng.uniform(3, 5) * X[:, 0]), int(rng.integers(1, 3))
    gp = gpcore.fit(X, y.round(decimals), noise=0)
    compare(
        answer(X, y, decimals),
        gp.lengthscales,
        "These are not the length scales of a model that interpolates the rounded outputs.",
        {"Your fit takes the rounding for noise.": gp.refit(noise="auto").lengthscales},
        rtol=0.01,
    )

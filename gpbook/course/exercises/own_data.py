"""The checks of the chapter ``own_data``."""

import gpcore
from gpbook.course.exercises.judging import Answer, Rng, exercise, need, spread_out


@exercise(rounds=1)
def shuffled_fit(answer: Answer, rng: Rng) -> None:
    x = spread_out(rng, 15)
    gp = gpcore.fit(
        x, x**2 + rng.normal(0, 0.05, 15), kernel="matern32", trend="linear", noise="estimate"
    )
    other = answer(gp, rng)
    need(isinstance(other, gpcore.GaussianProcess), "Return the fitted model.")
    need(sorted(other.y) == sorted(gp.y), "A shuffle keeps every value, and repeats none.")
    need(
        dict(zip(other.y, other.X[:, 0], strict=True)) != dict(zip(gp.y, x, strict=True)),
        "Each value is still with its own inputs, so nothing has changed.",
    )
    need(
        other.kernel == gp.kernel and other.options.trend == "linear",
        "The new fit should have the options of the first.",
    )

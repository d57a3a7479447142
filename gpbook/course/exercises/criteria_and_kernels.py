"""The checks of the chapter ``criteria_and_kernels``."""

import numpy as np

import gpcore
from gpbook.course.exercises.judging import (
    Answer,
    Rng,
    compare,
    exercise,
    guarded,
    need,
    spread_out,
)
from gpcore.kernels import Kernel, Matern


@exercise(rounds=2)
def quadratic_coverage(answer: Answer, rng: Rng) -> None:
    X, draws = rng.random((90, 5)), rng.standard_normal((3, 90))
    # Each new value is put a chosen number of REML's standard deviations from its prediction.
    z, z_ml = rng.uniform(-3, 3, (3, 60)), np.empty((3, 60))
    for edge in (1.98, 1.98 * 0.3**0.5):
        z[np.abs(np.abs(z) - edge) < 0.03] = 0  # so that 1.96 and 2 agree
    for k, draw in enumerate(draws):
        gp = gpcore.fit(X[:30], draw[:30], trend="quadratic", lengthscales=0.5, noise=0)
        ml, reml = gp.predict(X[30:]), gp.refit(criterion="reml").predict(X[30:])
        draw[30:] = reml.mean + z[k] * reml.std
        z_ml[k] = (draw[30:] - ml.mean) / ml.std
    shares = {"ml": np.mean(abs(z_ml) < 1.96), "reml": np.mean(abs(z) < 1.96)}
    for criterion, other in [("ml", "reml"), ("reml", "ml")]:
        compare(
            answer(X, draws, criterion),
            shares[criterion],
            "That is not the coverage at the new points. Check the trend, the length scales, the "
            "noise, and which rows the fit may see.",
            {"That is the other criterion's coverage. Is `criterion` passed on?": shares[other]},
        )


@exercise(rounds=1)
def long_slope(answer: Answer, rng: Rng) -> None:
    x, y = spread_out(rng, 8), rng.standard_normal(8)
    for nu, criterion in [(2.5, "ml"), (2.5, "reml"), (1.5, "ml"), (0.5, "reml"), (1.5, "loo")]:
        gp = gpcore.fit(x, y, kernel=Matern(nu), noise=0, lengthscales=3e4, criterion=criterion)
        further = gp.refit(lengthscales=3e4 * np.exp(1))
        right = further.criterion_value - gp.criterion_value
        compare(
            answer(x, y, Matern(nu), criterion),
            right,
            f"The slope for {criterion.upper()} is wrong. Are `kernel` and `criterion` passed on?",
            {
                "You have the rise, but have not divided it by the right run. The logarithm is the "
                "natural one.": right * np.log(10),
                "That is the slope of the NLL, whatever the criterion.": further.nll - gp.nll,
            },
            atol=0.02,
        )


@exercise()
def WendlandKernel(answer: Answer, rng: Rng) -> None:
    kernel = answer()
    need(isinstance(kernel, Kernel), "The class should be a subclass of `Kernel`.")
    correlation, derivative = guarded(kernel.correlation), guarded(kernel.derivative)
    near, far = rng.uniform(0, 1, (4, 3)), rng.uniform(1.2, 3, (4, 3))
    r = np.polynomial.Polynomial.fromroots([1, 1, 1, 1, -0.25]) * 4
    compare(correlation(near), r(near), "The correlation is wrong for h below 1.")
    compare(correlation(far), 0 * far, "The correlation is right up to h = 1. What about beyond?")
    compare(
        derivative(near),
        r.deriv()(near),
        "The correlation is right, but finite differences disagree with its derivative. Both "
        "factors depend on h.",
        {"r falls with distance, but your derivative says that it rises.": -r.deriv()(near)},
    )
    compare(derivative(far), 0 * far, "The derivative is right up to h = 1. What about beyond?")


@exercise(rounds=1)
def linear_advantage(answer: Answer, rng: Rng) -> None:
    x = spread_out(rng, 10)
    y = rng.uniform(50, 200) * (np.sin(8 * x) + 3 * x)
    for criterion in ("reml", "ml"):
        constant = gpcore.fit(x, y, noise=0, criterion=criterion)
        linear = constant.refit(trend="linear")
        right = constant.criterion_value - linear.criterion_value
        compare(
            answer(x, y, criterion),
            right,
            f"The difference is wrong for {criterion.upper()}. Is `criterion` passed on, and is "
            "the noise zero?",
            {
                "The result should be positive when the linear trend wins.": -right,
                "You compare the NLLs, but your colleague does not.": constant.nll - linear.nll,
            },
            atol=2e-3,
        )

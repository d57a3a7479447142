"""The checks of the chapter on averaging."""

import numpy as np
from scipy.stats import norm

import gpcore
from gpbook.course.exercises.judging import Answer, Rng, compare, exercise, numbers, spread_out


@exercise()
def mixture_log_score(answer: Answer, rng: Rng) -> None:
    means, stds = np.array([-1, 0.5, 2]) + rng.uniform(-0.2, 0.2, 3), np.array([0.3, 0.8, 0.5])
    weights, f = rng.permutation([0.1, 0.3, 0.6]), rng.uniform(1.5, 2.5)
    densities = norm.pdf(f, means, stds)
    right = -np.log(weights @ densities)
    compare(
        answer(f, means, stds, weights),
        right,
        "That is not minus the logarithm of the mixture's density.",
        {
            "That is your colleague's score. What is averaged?": -weights @ np.log(densities),
            "The sign is wrong: lower should be better.": -right,
        },
    )
    # So far away, only the widest component counts.
    compare(
        answer(100.0, means, stds, weights),
        -np.log(weights[1]) - norm.logpdf(100.0, means[1], stds[1]),
        "It is right near the means, but not far from them, where every density rounds to zero.",
    )


@exercise(rounds=1)
def trend_criteria(answer: Answer, rng: Rng) -> None:
    n = int(rng.integers(15, 30))
    x = spread_out(rng, n)
    y = np.sin(12 * x) + rng.normal(0, 0.1, n)
    for trend, k in {"constant": 3, "linear": 4, "quadratic": 5}.items():
        nll = gpcore.fit(x, y, kernel="matern12", trend=trend, noise=0).nll
        costs = np.array([2, np.log(n)])
        compare(
            numbers(answer(x, y, trend), (2,)),
            2 * nll + k * costs,
            f"These are not AIC and BIC, in that order, for the {trend} trend.",
            {
                "The trend's coefficients are not the only estimates.": 2 * nll + (k - 2) * costs,
                "One estimated parameter is missing from your count.": 2 * nll + (k - 1) * costs,
                "By custom both criteria are doubled.": nll + k * costs / 2,
            },
            atol=1e-3,
        )

"""The checks of the chapter ``parameter_uncertainty``."""

import numpy as np
from scipy.stats import norm

import gpcore
from gpbook.course.exercises.judging import (
    Answer,
    Rng,
    compare,
    exercise,
    need,
    numbers,
    spread_out,
)


@exercise()
def variance_interval(answer: Answer, rng: Rng) -> None:
    n = int(rng.integers(6, 40))
    gp = gpcore.fit(np.arange(n), rng.standard_normal(n), noise=0, lengthscales=0.5)
    interval = gpcore.profile_interval(gp, "variance")
    right = np.array([interval.lower, interval.upper]) / gp.variance
    compare(
        answer(n),
        right,
        "At these ends the NLL has not risen by the amount that gives a 95% interval.",
        {
            "These are the values of a. How is the variance related to a?": 1 / right[::-1],
            "The lower end should come first.": right[::-1],
            "That is the shortcut.": 1 + 1.96 * np.sqrt(2 / n) * np.array([-1, 1]),
        },
        rtol=2e-3,
    )


@exercise()
def averaged_prediction(answer: Answer, rng: Rng) -> None:
    x, x_new = spread_out(rng, 7), rng.uniform(1.1, 1.5, 5)
    gp = gpcore.fit(x, np.sin(6 * x) + rng.normal(0, 0.2, 7), noise=0)
    rhos = rng.lognormal(np.log(0.3), 0.4, 8)
    variances = (rhos / 0.3) ** 3 * rng.uniform(0.5, 1, 8)
    each = [
        gp.refit(lengthscales=r, variance=v).predict(x_new)
        for r, v in zip(rhos, variances, strict=True)
    ]
    means, stds = np.array([[p.mean, p.std] for p in each]).transpose(1, 0, 2)
    plug_in = gp.refit(lengthscales=rhos.mean(), variance=variances.mean()).predict(x_new)
    mean, variance = numbers(answer(gp, rhos, variances, x_new), (2, 5))
    compare(
        mean,
        means.mean(axis=0),
        "The mean is not that of the mixture of the predictions.",
        {"This is your colleague's plug-in. What should be averaged?": plug_in.mean},
    )
    right = np.mean(stds**2 + means**2, axis=0) - mean**2
    if not np.allclose(variance, right + means.var(axis=0) / 7):  # dividing by N - 1 is right too
        compare(
            variance,
            right,
            "The mean is right, but the variance is not that of the mixture.",
            {
                "The mean is right. The draws also disagree about it, and your variance leaves "
                "that out.": np.mean(stds**2, axis=0),
                "The second result should be a variance.": np.sqrt(right),
            },
        )


@exercise(rounds=1)
def metropolis_chain(answer: Answer, rng: Rng) -> None:
    centre, width, n = rng.uniform(-3, 3), rng.uniform(2, 3), 20_000
    step = width * rng.uniform(2, 3)

    def log_density(t: float) -> float:
        return -0.5 * ((t - centre) / width) ** 2 - 5

    chain = np.ravel(answer(log_density, centre, step, n, rng)).astype(float)
    moves = np.mean(np.diff(chain) != 0)
    need(
        len(chain) >= n and moves < 0.99,
        "Your chain never stays where it is. What is recorded when a proposal is refused?",
    )
    need(len(chain) <= n + 1, "The chain should have one value for each step.")
    need(
        abs(chain.mean() - centre) < 0.15 * width and abs(chain.std() / width - 1) < 0.1,
        "On a normal density, your draws have the wrong mean or spread. Look at the rule for "
        "accepting: which way up is the ratio, and is it a ratio of densities or of logarithms?",
    )
    need(
        abs(moves - 2 / np.pi * np.arctan(2 * width / step)) < 0.03,  # exact for a normal density
        "The draws have the right distribution, but the rate of acceptance is not that of normal "
        "steps with the standard deviation `step`.",
    )


@exercise()
def other_prior(answer: Answer, rng: Rng) -> None:
    rho, centre, tau = (
        np.sort(rng.lognormal(0, 1, (6, 1)), axis=0),
        rng.uniform(0.02, 0.5),
        rng.uniform(1.3, 2),
    )
    result = numbers(answer({"lengthscales": rho}, centre, tau), (6, 1))
    right = norm(np.log(centre), tau).logpdf(np.log(rho))
    mistakes = {
        "That is a penalty, which is lowest at the centre. A density is highest there.": -right,
        "That is the density itself, and not its logarithm.": np.exp(right),
        "That is the density of ρ. In gpcore a prior is a density of the logarithms.": right
        - np.log(rho),
        "`tau` is a standard deviation, and not a variance.": right * tau,
        "It is log ρ that should be normal, and not ρ.": norm(centre, tau).logpdf(rho),
    }
    compare(
        result - result[0],  # any constant may be added
        right - right[0],
        "That is not a normal log density of log ρ, with this centre and standard deviation.",
        {hint: wrong - wrong[0] for hint, wrong in mistakes.items()},
    )

"""The checks of the chapter ``likelihood``."""

import numpy as np
from scipy.stats import multivariate_normal

import gpcore
from gpbook.course.exercises.judging import (
    Answer,
    Rng,
    compare,
    exercise,
    need,
    numbers,
    slopes,
    spread_out,
)
from gpcore.kernels import SquaredExponential


def _data(rng: Rng, n: int) -> tuple[np.ndarray, np.ndarray]:
    x = 10 * spread_out(rng, n) ** 2  # crowded at one end, so that the plain average is a poor mean
    return x, np.sin(x + rng.uniform(0, 6)) + 0.2 * rng.standard_normal(n)


def _nll(K: np.ndarray, y: np.ndarray) -> float:
    return float(-multivariate_normal(cov=K).logpdf(y))


def _value_and_gradient(result: tuple) -> tuple[np.ndarray, np.ndarray]:
    need(isinstance(result, tuple | list) and len(result) == 2, "Return the NLL and its gradient.")
    return numbers(result[0], ()), numbers(result[1], (2,))


def _compare_gradients(gradient: np.ndarray, right: np.ndarray, point: np.ndarray) -> None:
    wrong = [k for k in (0, 1) if not np.isclose(gradient[k], right[k], 1e-3, 1e-4)]
    part = (
        "both entries"
        if len(wrong) == 2
        else "the first entry"
        if 0 in wrong
        else "the second entry"
    )
    compare(
        gradient,
        right,
        f"The NLL is right, but finite differences disagree with {part} of the gradient. "
        "Which terms of the matrix does each parameter change?",
        {
            "The NLL is right, but the gradient is off by a constant factor.": 2 * right,
            "The NLL is right, but the gradient points downhill.": -right,
            "The NLL is right. The gradient should be with respect to the logarithms.": right
            / np.exp(point),
        },
        rtol=1e-3,
        atol=1e-4,
    )


@exercise(rounds=1)
def safe_nll(answer: Answer, rng: Rng) -> None:
    for n in (12, 17, 500):
        x, y = _data(rng, n)
        K = 0.5 * SquaredExponential()(x, x, rng.uniform(0.5, 1)) + 0.01 * np.eye(n)
        right, at_zero, constant = _nll(K, y), _nll(K, 0 * y), n / 2 * np.log(2 * np.pi)
        compare(
            answer(K, y),
            right,
            f"The NLL of {n} observations is wrong. Compare each term with `nll_terms`.",
            {
                "It works for a few observations, but gives minus infinity for 500. Print each "
                "term. How small a number can a float hold?": -np.inf,
                "The term that does not depend on K is missing.": right - constant,
                "The complexity is half what it should be. How is det K related to det L?": right
                - (at_zero - constant) / 2,
                "The complexity is twice what it should be.": right + at_zero - constant,
            },
            atol=2e-3,  # room for a small jitter
        )


@exercise()
def mended_correlation(answer: Answer, rng: Rng) -> None:
    x, z, length = rng.uniform(0, 4, 5), rng.uniform(0, 4, 3), rng.uniform(2.2, 3)
    R = SquaredExponential()(x, z, length)
    compare(
        answer(x, z, length),
        R,
        "This is not the book's squared exponential. What should it be at a distance of `length`?",
        {
            "This is still her kernel. If x is in metres, what are the units of the exponent?": R
            ** length,
            "The units are right now, but the exponent is off by a constant factor.": R**2,
            "The units are right now. Look at what else your square applies to.": R**0.5,
        },
    )


@exercise()
def nll_with_mean(answer: Answer, rng: Rng) -> None:
    (x, y), point = _data(rng, 15), np.log([rng.uniform(1.2, 2), rng.uniform(0.02, 0.1)])
    y += rng.uniform(5, 50)

    def nll(point: np.ndarray, mean: float | None = None) -> float:
        R = SquaredExponential()(x, x, np.exp(point[0])) + np.exp(point[1]) * np.eye(len(x))
        # The misfit is a parabola in the mean, so three values give its lowest point.
        means = y.mean() + np.array([-1, 0, 1])
        misfit = np.polynomial.Polynomial.fit(
            means, [2 * (_nll(R, y - m) - _nll(R, 0 * y)) for m in means], 2
        )
        mean = misfit.deriv().roots()[0] if mean is None else mean
        return _nll(misfit(mean) / len(x) * R, y - mean)

    value, gradient = _value_and_gradient(answer(point, x, y))
    compare(
        value,
        nll(point),
        "That is not the profiled NLL. Is the variance estimated after the mean is taken out?",
        {
            "The mean is still zero.": nll(point, 0),
            "The plain average is not the best mean when the observations are correlated. See "
            "the section on profiling.": nll(point, y.mean()),
        },
        atol=1e-4,  # room for a small jitter
    )
    _compare_gradients(gradient, slopes(nll, point), point)


@exercise()
def nll_known_noise(answer: Answer, rng: Rng) -> None:
    (x, y), point = _data(rng, 15), np.log([rng.uniform(1.2, 2), rng.uniform(1.5, 3)])
    std = rng.uniform(0.15, 0.4)

    def nll(point: np.ndarray, noise: float = std**2) -> float:
        rho, variance = np.exp(point)
        known = {"lengthscales": rho, "variance": variance, "noise": noise}
        return gpcore.fit(x, y, kernel="squared_exponential", trend="zero", **known).nll

    value, gradient = _value_and_gradient(answer(point, x, y, std))
    compare(
        value,
        nll(point),
        "That is not the full NLL at these parameters. Nothing is profiled here.",
        {
            "What belongs on the diagonal of K: a standard deviation, or a variance?": nll(
                point, std
            ),
            "Your noise grows with the variance, but here it is fixed.": nll(
                point, std**2 * np.exp(point[1])
            ),
        },
        atol=1e-4,
    )
    _compare_gradients(gradient, slopes(nll, point), point)


@exercise()
def ripple_share(answer: Answer, rng: Rng) -> None:
    # Each data set has its two end points written in y: the better one first.
    count = rng.integers(3, 9)
    ends = np.array([[1.1, 1.3]] * count + [[1.3, 1.1]] * (17 - count) + [[1.3, 5.0]] * 3)

    def search(x: np.ndarray, y: np.ndarray, rng: Rng, n_starts: int) -> list[dict[str, float]]:
        return [{"rho": rho, "eta": 0.1, "variance": 1.0, "nll": k} for k, rho in enumerate(y)]

    samples = [(np.arange(2.0), y * rng.uniform(0.95, 1.05)) for y in rng.permutation(ends)]
    compare(
        answer(search, samples, rng, 2),
        count / 20,
        "That is not the share of the data sets whose best minimum has ρ below 1.2.",
        {
            "You count a data set if any of its starts finds the ripple. Which one matters?": 17
            / 20,
            "In what order does `search` return its end points?": (17 - count) / 20,
            "That is the share in which the ripple is taken for noise.": 1 - count / 20,
            "That is a count, and not a share.": count,
        },
    )

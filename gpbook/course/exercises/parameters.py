"""The checks of the chapter ``parameters``."""

import numpy as np

import gpcore
from gpbook.course.exercises.judging import (
    Answer,
    Rng,
    compare,
    exercise,
    numbers,
)
from gpcore.kernels import Matern, SquaredExponential


@exercise()
def distance_for(answer: Answer, rng: Rng) -> None:
    r = 10 ** rng.uniform(-4, -1)
    in_ell, in_rho = numbers(answer(r), (2,))
    compare(
        np.exp(-(in_ell**2)),
        r,
        "Put your first distance back into the kernel. The correlation does not come out at r.",
        {
            "Your first number has the same slip as the notes.": np.exp(-(np.log(r) ** 2)),
            "Which logarithm undoes `np.exp`?": np.exp(np.log10(r)),
        },
        rtol=1e-4,
        atol=0,
    )
    compare(
        SquaredExponential().correlation(np.array([in_rho]))[0],
        r,
        "The first distance is right, but not the second. Which is the longer unit, ℓ or ρ?",
        rtol=1e-4,
    )


@exercise()
def nearest_correlation(answer: Answer, rng: Rng) -> None:
    points, rho = rng.random((21, rng.integers(2, 5))), rng.uniform(0.2, 0.4)
    R = np.sort(SquaredExponential()(points, points, rho), axis=1)
    middle = np.median(R[:, -2])
    compare(
        answer(points, rho),
        middle,
        "That is not the median correlation with the nearest neighbour. Try three points by hand.",
        {
            "Which point is nearest of all to a point, unless you rule it out?": 1,
            "That is the mean over the points.": R[:, -2].mean(),
            "That is the median over all pairs, and not only over nearest neighbours.": np.median(
                R[:, :-1]
            ),
            "Compare the exponent of your kernel with that of the book's.": middle**2,
        },
    )


@exercise()
def midpoint_coverage(answer: Answer, rng: Rng) -> None:
    points, kernel = np.arange(17) / 4, Matern(rng.choice([0.5, 1.5, 2.5]))
    known: dict = {"kernel": kernel, "trend": "zero", "lengthscales": 1, "variance": 1, "noise": 0}
    # Each midpoint is put a chosen number of standard deviations from its prediction.
    paths, z = rng.standard_normal((12, 17)), rng.normal(0, rng.uniform(1.5, 2.5), (12, 8))
    z[np.abs(np.abs(z) - 1.98) < 0.03] = 0  # so that 1.96 and 2 agree
    for path, row in zip(paths, z, strict=True):
        p = gpcore.fit(points[::2], path[::2], **known).predict(points[1::2])
        path[1::2] = p.mean + row * p.std
    compare(
        answer(points, paths, kernel),
        np.mean(abs(z) < 1.96),
        "That is not the coverage at the midpoints. Is the mean zero, and is nothing estimated?",
        {
            "Is the width of your band in the units of y?": np.mean(abs(z) < 1.96 * p.std),
            "A value can miss the band on either side.": np.mean(z < 1.96),
            "That is the share that the band misses.": np.mean(abs(z) > 1.96),
        },
    )

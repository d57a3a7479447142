"""Seeded space-filling designs, and the files that hold them with their outputs."""

from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from gpbook.study.problems.functions import FUNCTIONS, Array, Function

SIZES = (3, 5, 10, 20)  # points per input dimension
REPEATED_SIZES = (3, 5)  # the two columns of Table 2
REPEATS = 50


def lhs_mdu(n: int, d: int, seed: int | list[int] = 0) -> Array:
    """A Latin hypercube of n points in [0, 1]^d with multidimensional uniformity.

    Draw 5n points and discard the most crowded, one at a time, until n are left; crowding is
    the mean distance to the two nearest neighbours. Then keep only their ranks along each axis,
    and place each point at random within its stratum.
    """
    if n < 2 or d < 1:
        raise ValueError(f"A design needs n >= 2 points and d >= 1 inputs, not n={n}, d={d}.")
    rng = np.random.default_rng(seed)
    points = rng.random((5 * n, d))
    distances = cdist(points, points)
    np.fill_diagonal(distances, np.inf)
    nearest = np.partition(distances, 1, axis=1)[:, :2].copy()
    kept = np.ones(len(points), dtype=bool)
    while kept.sum() > n:
        crowded = np.where(kept, nearest.sum(axis=1), np.inf).argmin()
        kept[crowded] = False
        neighbours = distances[:, crowded] <= nearest[:, 1]  # only their crowding changes
        distances[:, crowded] = np.inf
        nearest[neighbours] = np.partition(distances[neighbours], 1, axis=1)[:, :2]
    ranks = points[kept].argsort(axis=0).argsort(axis=0)
    return (ranks + rng.random((n, d))) / n


def design(function: Function, size: int, repeat: int | None = None, seed: int = 0) -> Array:
    """`size` points per dimension in the function's box, rounded to 8 digits for storage."""
    # The three versions of g10 share their designs, as they do in the authors' files.
    family = [f.box for f in FUNCTIONS.values()].index(function.box)
    stream = [seed, family, size, 0 if repeat is None else repeat + 1]
    low, high = np.array(function.box).T
    X = low + (high - low) * lhs_mdu(size * function.dimension, function.dimension, stream)
    return np.array([[float(f"{value:.8g}") for value in row] for row in X])


def write_designs(folder: str | Path, seed: int = 0) -> list[Path]:
    """Write the 24 data sets, and the 100 Borehole data sets of Table 2, as CSV files.

    The outputs are stored too. Recomputed on another machine they can differ in the last bit,
    and the fits studied here are sensitive to that.
    """
    folder = Path(folder)
    (folder / "repetitions").mkdir(parents=True, exist_ok=True)
    paths = [
        _write(folder / f"{function.name}_{size}d.csv", function, design(function, size, seed=seed))
        for function in FUNCTIONS.values()
        for size in SIZES
    ]
    borehole = FUNCTIONS["borehole"]
    for size in REPEATED_SIZES:
        for repeat in range(REPEATS):
            path = folder / "repetitions" / f"borehole_{size}d_{repeat}.csv"
            paths.append(_write(path, borehole, design(borehole, size, repeat, seed)))
    return paths


def _write(path: Path, function: Function, X: Array) -> Path:
    header = [f"x{k}" for k in range(function.dimension)] + list(function.outputs)
    rows = [map(repr, row) for row in np.hstack([X, function(X)]).tolist()]
    path.write_text("".join(",".join(row) + "\n" for row in [header, *rows]), newline="\n")
    return path

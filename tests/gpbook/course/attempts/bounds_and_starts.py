"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = []

WRONG = [
    ("small_distances", "pdist(row[:, None])", "abs(row[:, None] - row).ravel()", "to itself"),
    ("small_distances", "pdist(row[:, None])", "np.diff(np.sort(row))", "all pairs"),
    ("small_distances", "np.quantile", "np.percentile", "0 to 100"),
    ("stays_on_plateau", "y - y.mean()", "y", "Adding a constant"),
    ("stays_on_plateau", "< 0", "> 0", "wrong way round"),
    (
        "stays_on_plateau",
        "u[1:] @ u[:-1]",
        "np.triu(np.outer(u, u), 1).sum()",
        "same for every sample",
    ),
    ("fit_with_floor", "noise=0.01,", "noise=0.1,", "known variance"),
    ("fit_with_floor", "X, kernel=kernel, joint", "X, joint", "kernel too"),
    ("fit_with_floor", "joint=joint, ", "", "other rule"),
    ("fit_with_target", "data_bounds(X,", "data_bounds(X, y,", "variance is capped"),
    ("fit_with_target", "(0.37, target)", "target", "lower ones have moved"),
]

"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    (
        "small_distances",
        None,
        """
        i, j = np.triu_indices(samples.shape[1], 1)
        smallest = np.diff(np.sort(samples), axis=1).min(axis=1)
        return smallest.mean(), np.percentile(abs(samples[:, i] - samples[:, j]), 5, axis=1).mean()
        """,
    ),
    (
        "small_distances",
        None,
        """
        D = abs(samples[:, :, None] - samples[:, None])[:, ~np.eye(samples.shape[1], dtype=bool)]
        return np.mean([(d.min(), np.quantile(d, 0.05)) for d in D], axis=0)
        """,
    ),
    (
        "stays_on_plateau",
        None,
        """
        mean = sum(y) / len(y)
        return bool(sum((y[i] - mean) * (y[i + 1] - mean) for i in range(len(y) - 1)) <= 0)
        """,
    ),
    (
        "stays_on_plateau",
        None,
        """
        u = (y - y.mean()) / y.std()
        return np.correlate(u, u, "full")[len(y)] < 0
        """,
    ),
    (
        "fit_with_floor",
        None,
        """
        box = gpcore.data_bounds(X, kernel=kernel, joint=joint)
        floor = {"lengthscales": (box["lengthscales"][0], np.inf)}
        return gpcore.fit(X, y, kernel=kernel, noise=0.1**2, bounds=floor, n_starts=0)
        """,
    ),
    (
        "fit_with_target",
        None,
        """
        box = gpcore.data_bounds(X, y, correlation=(0.37, target))
        return gpcore.fit(X, y, noise=0.0, bounds={"lengthscales": box["lengthscales"]})
        """,
    ),
]

WRONG = [
    ("small_distances", "pdist(row[:, None])", "abs(row[:, None] - row).ravel()", "to itself"),
    ("small_distances", "pdist(row[:, None])", "np.diff(np.sort(row))", "all pairs"),
    ("small_distances", "np.quantile", "np.percentile", "0 to 100"),
    ("small_distances", "0.05, axis=1)", "0.05)", ""),
    (
        "small_distances",
        "np.quantile(distances, 0.05, axis=1).mean()",
        "np.median(np.quantile(distances, 0.05, axis=1))",
        "",
    ),
    ("stays_on_plateau", "y - y.mean()", "y", "Adding a constant"),
    ("stays_on_plateau", "< 0", "> 0", "wrong way round"),
    (
        "stays_on_plateau",
        "u[1:] @ u[:-1]",
        "np.triu(np.outer(u, u), 1).sum()",
        "same for every sample",
    ),
    ("stays_on_plateau", "u[1:] @ u[:-1]", "np.corrcoef(y[1:], y[:-1])[0, 1]", ""),
    ("stays_on_plateau", "u[1:] @ u[:-1]", "u @ np.roll(u, 1)", ""),
    ("stays_on_plateau", "y.mean()", "np.median(y)", ""),
    ("fit_with_floor", "noise=0.01,", "noise=0.1,", "known variance"),
    ("fit_with_floor", "X, kernel=kernel, joint", "X, joint", "kernel too"),
    ("fit_with_floor", "joint=joint, ", "", "other rule"),
    ("fit_with_floor", "noise=0.01,", 'noise="estimate",', ""),
    (
        "fit_with_floor",
        None,
        """
        bounds = gpcore.data_bounds(X, kernel=kernel, joint=joint)
        return gpcore.fit(X, y, kernel=kernel, noise=0.01, bounds=bounds, n_starts=0)
        """,
        "lower bounds only",
    ),
    ("fit_with_target", "data_bounds(X,", "data_bounds(X, y,", "variance is capped"),
    ("fit_with_target", "(0.37, target)", "target", "lower ones have moved"),
    ("fit_with_target", ", noise=0", "", ""),
    ("fit_with_target", ", bounds=bounds", "", ""),
]

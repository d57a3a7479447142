"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    ("distance_for", None, "return [(-np.log(r)) ** 0.5, (-2 * np.log(r)) ** 0.5]"),
    (
        "nearest_correlation",
        None,
        """
        from scipy.spatial import KDTree

        return np.exp(-0.5 * (np.median(KDTree(points).query(points, 2)[0][:, 1]) / rho) ** 2)
        """,
    ),
    (
        "nearest_correlation",
        None,
        """
        R = gpcore.kernels.SquaredExponential()(points, points, rho)
        np.fill_diagonal(R, 0)
        return float(np.median(R.max(axis=0)))
        """,
    ),
    ("midpoint_coverage", "1.96", "2"),
    (
        "midpoint_coverage",
        None,
        """
        old, new = points[::2], points[1::2]
        inverse = np.linalg.inv(kernel(old, old, 1.0) + 1e-10 * np.eye(len(old)))
        k = kernel(new, old, 1.0)
        s = np.sqrt(np.diag(1 - k @ inverse @ k.T))
        return np.mean([abs(f[1::2] - k @ inverse @ f[::2]) <= 2 * s for f in paths])
        """,
    ),
]

WRONG = [
    ("distance_for", "np.sqrt(np.log(1 / r))", "np.log(1 / r)", "same slip"),
    ("distance_for", "np.log", "np.log10", "Which logarithm"),
    ("distance_for", "* np.sqrt(2)", "/ np.sqrt(2)", "longer unit"),
    ("distance_for", None, "return np.sqrt(-2 * np.log(r)), np.sqrt(-np.log(r))", ""),
    ("distance_for", None, "return np.sqrt(-np.log(r)), 2 * np.sqrt(-np.log(r))", ""),
    ("nearest_correlation", " - np.eye(len(points))", "", "nearest of all"),
    ("nearest_correlation", "np.median", "np.mean", "the mean"),
    ("nearest_correlation", "2 * rho**2", "rho**2", "exponent"),
    ("nearest_correlation", ".max(", ".min(", ""),
    ("midpoint_coverage", "1.96 * std", "1.96 * std**2", "units of y"),
    ("midpoint_coverage", "np.abs(errors)", "errors", "either side"),
    ("midpoint_coverage", "1.96", "1.645", ""),
    ("midpoint_coverage", "1.96", "2.576", ""),
]

"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    ("mended_band", "1.96", "2"),
    (
        "mended_band",
        None,
        """
        half = 1.959964 * np.diag(covariance) ** 0.5
        return np.array([mean - half, mean + half])
        """,
    ),
    (
        "mended_band",
        None,
        """
        from scipy.stats import norm

        return norm.interval(0.95, mean, np.sqrt(covariance.diagonal()))
        """,
    ),
    ("squared_distances", None, "return [[sum((a - b) ** 2) for b in Z] for a in X]"),
    (
        "squared_distances",
        None,
        """
        X, Z = X - X[0], Z - X[0]
        return np.sum(X**2, axis=1)[:, None] + np.sum(Z**2, axis=1) - 2 * X @ Z.T
        """,
    ),
    ("survivor_moments", ".var()", ".var(ddof=1)"),
    (
        "survivor_moments",
        None,
        """
        kept = [b for a, b, c in draws.T if abs(a - first) <= tolerance >= abs(c - last)]
        return [np.mean(kept), np.std(kept) ** 2]
        """,
    ),
    (
        "add_runs",
        None,
        """
        for _ in range(count):
            s = np.sqrt(np.diag(posterior(X, np.ones(len(X)), grid)[1]))
            X = np.concatenate([X, grid[[s.argmax()]]])
        return X
        """,
    ),
    (
        "add_runs",
        None,
        """
        rows = list(X)
        while len(rows) < len(X) + count:
            _, C = posterior(np.array(rows), np.zeros(len(rows)), grid, noise_variance=1e-10)
            rows.append(grid[np.argsort(C.diagonal())[-1]])
        return rows
        """,
    ),
]

WRONG = [
    ("mended_band", "np.sqrt(np.diag(covariance))", "np.diag(covariance)", "units of the diagonal"),
    ("mended_band", "1.96 * ", "", "only 68%"),
    ("mended_band", "np.diag(covariance)", "covariance", "shape (2, 6, 6)"),
    ("mended_band", "1.96", "1.645", ""),
    ("mended_band", "np.sqrt(np.diag(covariance))", "np.diag(np.linalg.cholesky(covariance))", ""),
    (
        "squared_distances",
        "np.sum((X[:, None, :] - Z[None, :, :]) ** 2, axis=-1)",
        "np.sum(X**2, 1)[:, None] + np.sum(Z**2, 1) - 2 * X @ Z.T",
        "not for time stamps",
    ),
    (
        "squared_distances",
        "    return",
        "    X, Z = X - X.mean(0), Z - Z.mean(0)\n    return",
        "different amounts",
    ),
    (
        "squared_distances",
        None,
        "return np.maximum(np.sum(X**2, axis=1)[:, None] + np.sum(Z**2, axis=1) - 2 * X @ Z.T, 0)",
        "time stamps",
    ),
    ("survivor_moments", " & ", " | ", "only one of the two"),
    ("survivor_moments", "np.abs", "", "far below"),
    ("survivor_moments", ".var()", ".std()", "a variance?"),
    ("survivor_moments", "< tolerance", "< 2 * tolerance", ""),
    ("survivor_moments", "< tolerance", "< tolerance / 2", ""),
    (
        "survivor_moments",
        None,
        """
        kept = draws[1, np.hypot(draws[0] - first, draws[2] - last) < tolerance]
        return kept.mean(), kept.var()
        """,
        "",
    ),
    ("add_runs", "argmax", "argmin", "first new run is not"),
    ("add_runs", "X, np.zeros(len(X))", "X[:3], np.zeros(3)", "stay the same"),
    (
        "add_runs",
        None,
        """
        variances = np.diag(posterior(X, np.zeros(len(X)), grid)[1])
        return np.vstack([X, grid[np.argsort(-variances)[:count]]])
        """,
        "stay the same",
    ),
]

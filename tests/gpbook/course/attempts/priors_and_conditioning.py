"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    ("mended_band", "1.96", "2"),
    ("survivor_moments", ".var()", ".var(ddof=1)"),
]

WRONG = [
    ("mended_band", "np.sqrt(np.diag(covariance))", "np.diag(covariance)", "units of the diagonal"),
    ("mended_band", "1.96 * ", "", "only 68%"),
    ("mended_band", "np.diag(covariance)", "covariance", "shape (2, 6, 6)"),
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
    ("survivor_moments", " & ", " | ", "only one of the two"),
    ("survivor_moments", "np.abs", "", "far below"),
    ("survivor_moments", ".var()", ".std()", "a variance?"),
    ("add_runs", "argmax", "argmin", "first new run is not"),
    ("add_runs", "X, np.zeros(len(X))", "X[:3], np.zeros(3)", "stay the same"),
]

"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    ("midpoint_coverage", "1.96", "2"),
]

WRONG = [
    ("distance_for", "np.sqrt(np.log(1 / r))", "np.log(1 / r)", "same slip"),
    ("distance_for", "np.log", "np.log10", "Which logarithm"),
    ("distance_for", "* np.sqrt(2)", "/ np.sqrt(2)", "longer unit"),
    ("nearest_correlation", " - np.eye(len(points))", "", "nearest of all"),
    ("nearest_correlation", "np.median", "np.mean", "the mean"),
    ("nearest_correlation", "2 * rho**2", "rho**2", "exponent"),
    ("midpoint_coverage", "1.96 * std", "1.96 * std**2", "units of y"),
    ("midpoint_coverage", "np.abs(errors)", "errors", "either side"),
]

"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    (
        "tail_by_subtraction",
        None,
        "return np.exp(-a) * (3 + 3 * a + a * a) / 3 - np.polyval([1, 0, -4, 0, 24], a) / 24",
    ),
    (
        "rounded_lengthscales",
        None,
        "return list(gpcore.fit(X, np.around(y, decimals), noise=0.0).lengthscales)",
    ),
]

WRONG = [
    ("tail_by_subtraction", " - a**4 / 24", "", "Only two"),
    ("tail_by_subtraction", " - a**4 / 24", " + a**4 / 24", ""),
    ("rounded_lengthscales", ", noise=0", "", "for noise"),
    ("rounded_lengthscales", "y.round(decimals)", "y", ""),
    ("rounded_lengthscales", "y.round(decimals)", "np.floor(y * 10**decimals) / 10**decimals", ""),
]

"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    (
        "rmse_in_units",
        None,
        """
        return (
            np.linalg.norm(predict(X, y * unit, X_test) - y_test * unit) / unit / len(y_test) ** 0.5
        )
        """,
    ),
]

WRONG = [
    ("rmse_in_units", "/ unit - y_test", "- unit * y_test", "in the new units"),
    (
        "rmse_in_units",
        None,
        "return np.sqrt(np.mean((predict(X, y, X_test) / unit - y_test) ** 2))",
        "",
    ),
]

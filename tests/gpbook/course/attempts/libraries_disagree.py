"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = []

WRONG = [
    (
        "standardised_prediction",
        "(X_test - centre) / scale",
        "(X_test - X_test.mean(0)) / X_test.std(0)",
        "Whose mean",
    ),
    ("standardised_prediction", ", normalize_y=True", "", "units of the output"),
]

"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = []

WRONG = [
    ("rmse_in_units", "/ unit - y_test", "- unit * y_test", "in the new units"),
]

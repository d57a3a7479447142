"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = []

WRONG = [
    ("nll_floor", "2 * np.pi * ", "", "constant is missing"),
]

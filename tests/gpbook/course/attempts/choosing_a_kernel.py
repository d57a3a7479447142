"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [("interaction_variance", "[1, -1, -1, 1]", "[-1, 1, 1, -1]")]

WRONG = [
    ("interaction_variance", "[1, -1, -1, 1]", "[1, -1, 1, -1]", "opposite signs"),
    ("interaction_variance", "1.0) @ signs", "1.0) @ signs / 4", "bracket alone"),
]

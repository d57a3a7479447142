"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = []

WRONG = [
    ("largest_jump", "nll[t >= 1]", "nll", "before the optimum"),
    ("largest_jump", "np.abs", "", "down too"),
]

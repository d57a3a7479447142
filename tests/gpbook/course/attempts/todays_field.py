"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = []

WRONG = [
    ("resampled_interval", "[0.05, 0.95]", "[0.025, 0.975]", "a 95% interval"),
    ("resampled_interval", "np.exp", "", "not logarithms"),
]

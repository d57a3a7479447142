"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = []

WRONG = [
    ("fixed_loo_rmse", "(y - mu)", "y", "not been subtracted"),
    ("shuffled_nlls", "y[order]", "y", "no longer belong"),
]

"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = []

WRONG = [
    ("mean_interval_score", "np.maximum(lower - y, 0) + ", "", "lie below"),
]

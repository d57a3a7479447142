"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = []

WRONG = [
    ("tail_by_subtraction", " - a**4 / 24", "", "Only two"),
    ("rounded_lengthscales", ", noise=0", "", "for noise"),
]

"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = []

WRONG = [
    (
        "shuffled_fit",
        "gp.refit(y=rng.permutation(gp.y))",
        "gp.refit(gp.X[::-1], gp.y[::-1])",
        "still with its own",
    ),
]

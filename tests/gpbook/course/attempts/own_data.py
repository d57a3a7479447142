"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    (
        "shuffled_fit",
        None,
        """
        y = gp.y.copy()
        rng.shuffle(y)
        return gp.refit(gp.X, y)
        """,
    ),
]

WRONG = [
    (
        "shuffled_fit",
        "gp.refit(y=rng.permutation(gp.y))",
        "gp.refit(gp.X[::-1], gp.y[::-1])",
        "still with its own",
    ),
    (
        "shuffled_fit",
        None,
        "return gpcore.fit(gp.X, rng.permutation(gp.y), kernel=gp.kernel)",
        "options of the first",
    ),
]

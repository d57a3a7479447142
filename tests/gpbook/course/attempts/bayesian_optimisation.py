"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    (
        "luck_and_seeds",
        "((1.96 + 0.84) * spread / np.log(2)) ** 2",
        "np.ceil((2.8 * spread / np.log(2)) ** 2)",
    ),
    ("has_learnt_nothing", "np.median", "np.mean"),
]

WRONG = [
    ("luck_and_seeds", "2 * ndtr", "ndtr", "Either of the two"),
    ("luck_and_seeds", " + 0.84", "", "half the time"),
    ("unit_free", "Z / width", "Z", "misses the data"),
    ("unit_free", "Z / width", "Z / spread(Z, axis=0)", "Whose spread"),
    ("unit_free", "spread(X, axis=0)", "spread(X)", "How many spreads"),
    ("unit_free", ", normalize_y=True", "", "output may not"),
    (
        "has_learnt_nothing",
        "0.5 * np.median(np.abs(y[first:] - trivial))",
        "1.96 * np.median(stds)",
        "honest",
    ),
    ("has_learnt_nothing", "0.5 * np.median(np.abs(y[first:] - trivial))", "1", "units of y"),
    ("most_extreme", "np.abs", "", "too short"),
    ("most_extreme", "-distances", "distances", "Which end"),
]

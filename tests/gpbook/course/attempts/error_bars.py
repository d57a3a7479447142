"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    (
        "mean_interval_score",
        None,
        "return np.mean(upper - lower + 2 / 0.05 * abs(y - np.clip(y, lower, upper)))",
    ),
]

WRONG = [
    ("mean_interval_score", "np.maximum(lower - y, 0) + ", "", "lie below"),
    (
        "mean_interval_score",
        None,
        "return np.mean(upper - lower + 1 / 0.05 * abs(y - np.clip(y, lower, upper)))",
        "",
    ),
]

"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    ("nll_floor", None, "return 0.5 * n * (np.log(jitter) + np.log(2 * np.pi))"),
]

WRONG = [
    ("nll_floor", "2 * np.pi * ", "", "constant is missing"),
    ("nll_floor", "np.log(", "np.log10(", ""),
]

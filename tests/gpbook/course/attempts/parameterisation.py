"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    (
        "largest_jump",
        None,
        "return max(abs(nll[i + 1] - nll[i]) for i in range(len(t) - 1) if t[i] > 1)",
    ),
]

WRONG = [
    ("largest_jump", "nll[t >= 1]", "nll", "before the optimum"),
    ("largest_jump", "np.abs", "", "down too"),
    ("largest_jump", None, "return np.ptp(nll[t > 1])", ""),
]

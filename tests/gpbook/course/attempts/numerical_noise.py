"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = []

WRONG = [
    ("shortfall", "np.interp(0, run.t, run.nll)", "run.nll[0]", "begins before"),
]

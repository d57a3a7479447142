"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    ("shortfall", None, "return run.nll[np.argmin(abs(run.t))] - run.nll[-1]"),
    ("shortfall", None, "return run.nll[np.isclose(run.t, 0)] - run.nll.min()"),
]

WRONG = [
    ("shortfall", "np.interp(0, run.t, run.nll)", "run.nll[0]", "begins before"),
    ("shortfall", None, "return np.ptp(run.nll)", ""),
]

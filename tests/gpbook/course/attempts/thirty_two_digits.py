"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = []

WRONG = [
    ("rounded_exp", "np.array([np.exp(t[0]), 0 * t[1]])", "np.exp(t)", "low part should be zero"),
    (
        "noise_over_rounding",
        "np.sqrt(gp.noise_variance)",
        "gp.noise_variance",
        "not a standard deviation",
    ),
]

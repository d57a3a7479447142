"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    (
        "rounded_exp",
        None,
        """
        high, low = t
        return np.exp(high), np.zeros_like(low)
        """,
    ),
    (
        "noise_over_rounding",
        None,
        """
        gp = gpcore.fit(
            x, np.around(y, decimals), kernel=gpcore.kernels.SquaredExponential(), noise="auto"
        )
        return (gp.noise_variance / (10 ** (-2 * decimals) / 12)) ** 0.5
        """,
    ),
]

WRONG = [
    ("rounded_exp", "np.array([np.exp(t[0]), 0 * t[1]])", "np.exp(t)", "low part should be zero"),
    ("rounded_exp", "0 * t[1]", "t[1]", ""),
    (
        "noise_over_rounding",
        "np.sqrt(gp.noise_variance)",
        "gp.noise_variance",
        "not a standard deviation",
    ),
    ("noise_over_rounding", " / np.sqrt(12)", "", ""),
    ("noise_over_rounding", ', kernel="squared_exponential"', "", ""),
    (
        "noise_over_rounding",
        None,
        """
        gp = gpcore.fit(x, y.round(decimals), kernel="squared_exponential")
        return gp.noise_variance / (10 ** (-2 * decimals) / 12)
        """,
        "",
    ),
]

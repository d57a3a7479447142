"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    (
        "resampled_interval",
        None,
        """
        from scipy.stats import gmean

        return np.percentile(gmean(rng.choice(ratios, (10_000, len(ratios))), axis=1), [5, 95])
        """,
    ),
]

WRONG = [
    ("resampled_interval", "[0.05, 0.95]", "[0.025, 0.975]", "a 95% interval"),
    ("resampled_interval", "np.exp", "", "not logarithms"),
    (
        "resampled_interval",
        None,
        "return np.percentile(rng.choice(ratios, (10_000, len(ratios))).mean(axis=1), [5, 95])",
        "",
    ),
    ("resampled_interval", None, "return np.percentile(ratios, [5, 95])", ""),
]

"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = []

WRONG = [
    ("folds_by_mix", "len(numbers))[position]", "len(mix))", "two folds"),
    ("folds_by_mix", "% n_folds", "% 3", "numbered 0 to"),
    ("quadratic_innovations", 'trend="quadratic", ', "", "of the first model"),
    ("quadratic_innovations", "y - prior.mean", "y - y.mean()", "subtract a constant"),
    ("helix_inputs", "2 * np.pi * ", "", "takes radians"),
    ("helix_inputs", "column_stack", "array", "shape (3, 7)"),
    (
        "least_eigenvalue",
        "np.arange(count) / count",
        "np.linspace(0, 1, count)",
        "not counted again",
    ),
    ("least_eigenvalue", "2 * np.sin", "np.sin", "raise to the power"),
    ("one_pass_nll", "total = v + noise_variance", "total = v", "single observation"),
    ("one_pass_nll", "v * noise_variance / total", "v", "not close ones"),
    ("one_pass_nll", "-step / rho", "-(t[-1] - t[0]) / max(len(t) - 1, 1) / rho", "uneven"),
    (
        "one_pass_nll",
        "    return nll",
        "    np.exp(-abs(t[:, None] - t))\n    return nll",
        "as much memory",
    ),
    ("mixture_coverage", "np.min(nlls) - np.asarray(nlls)", "np.asarray(nlls)", "Look at the sign"),
    (
        "mixture_coverage",
        "np.exp(np.min(nlls) - np.asarray(nlls))",
        "nlls",
        "What is its likelihood",
    ),
]

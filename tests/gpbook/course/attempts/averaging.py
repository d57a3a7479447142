"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    (
        "mixture_log_score",
        "np.log(weights) + norm.logpdf(f, means, stds)",
        "norm.logpdf(f, means, stds), b=weights",
    ),
]

WRONG = [
    (
        "mixture_log_score",
        "logsumexp(np.log(weights) + norm.logpdf(f, means, stds))",
        "weights @ norm.logpdf(f, means, stds)",
        "colleague",
    ),
    (
        "mixture_log_score",
        "logsumexp(np.log(weights) + norm.logpdf(f, means, stds))",
        "np.log(weights @ norm.pdf(f, means, stds))",
        "rounds to zero",
    ),
    ("trend_criteria", "coefficients) + 2", "coefficients)", "not the only"),
    ("trend_criteria", "coefficients) + 2", "coefficients) + 1", "missing"),
]

"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    (
        "chance_of_best",
        None,
        """
        return [
            k / P * np.prod([(P - i - j) / (P - 1 - j) for j in range(k - 1)])
            for i in range(1, P + 1)
        ]
        """,
    ),
    ("perturbation_factor", None, "return np.exp(2 * spread * np.log(10))"),
]

WRONG = [
    (
        "chance_of_best",
        "comb(P - i, k - 1) / comb(P, k)",
        "((P - i + 1) ** k - (P - i) ** k) / P**k",
        "with replacement",
    ),
    ("chance_of_best", "comb(P - i, k - 1)", "comb(P - i + 1, k - 1)", ""),
    ("perturbation_factor", "10 ** ", "np.exp", "natural logarithms"),
    ("perturbation_factor", None, "return 10 ** (1.645 * spread)", ""),
]

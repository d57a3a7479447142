"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = []

WRONG = [
    (
        "chance_of_best",
        "comb(P - i, k - 1) / comb(P, k)",
        "((P - i + 1) ** k - (P - i) ** k) / P**k",
        "with replacement",
    ),
    ("perturbation_factor", "10 ** ", "np.exp", "natural logarithms"),
]

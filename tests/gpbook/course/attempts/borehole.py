"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    (
        "fixed_loo_rmse",
        None,
        """
        errors = []
        for i in range(len(y)):
            rest = np.arange(len(y)) != i
            errors.append(y[i] - mu - K[i, rest] @ np.linalg.solve(K[rest][:, rest], y[rest] - mu))
        return np.linalg.norm(errors) / len(y) ** 0.5
        """,
    ),
    (
        "shuffled_nlls",
        None,
        """
        rows, found = np.column_stack([X, y]), []
        for _ in range(count):
            rng.shuffle(rows)
            found.append(nll_of_fit(rows[:, :-1], rows[:, -1]))
        return np.array(found)
        """,
    ),
]

WRONG = [
    ("fixed_loo_rmse", "(y - mu)", "y", "not been subtracted"),
    ("fixed_loo_rmse", "np.diag(inverse)", "np.diag(K)", ""),
    ("shuffled_nlls", "y[order]", "y", "no longer belong"),
    ("shuffled_nlls", "rng.permutation(len(y))", "rng.choice(len(y), len(y))", ""),
]

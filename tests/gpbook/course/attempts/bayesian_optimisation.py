"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    (
        "luck_and_seeds",
        "((1.96 + 0.84) * spread / np.log(2)) ** 2",
        "np.ceil((2.8 * spread / np.log(2)) ** 2)",
    ),
    (
        "luck_and_seeds",
        None,
        """
        from scipy.stats import norm

        error = spread / 3**0.5
        seeds = (norm.ppf(0.975) + norm.ppf(0.8)) ** 2 * (spread / np.log(2)) ** 2
        return 1 - norm.cdf(np.log(2) / error) + norm.cdf(-np.log(2) / error), int(seeds) + 1
        """,
    ),
    ("unit_free", "spread(X, axis=0)", "np.array([spread(column) + 1e-12 for column in X.T])"),
    ("unit_free", "normalize_y=True", "normalize_y=True, n_restarts_optimizer=1"),
    (
        "unit_free",
        "return model, lambda Z: model.predict(Z / width, return_std=True)",
        "return [model, lambda Z: model.predict(Z / width, return_std=True)]",
    ),
    ("has_learnt_nothing", "np.median", "np.mean"),
    (
        "has_learnt_nothing",
        None,
        "return np.sqrt(np.mean((y[-len(means) :] - means) ** 2)) > y.std()",
    ),
    (
        "has_learnt_nothing",
        None,
        """
        new = y[-len(means) :]
        return 1 - np.sum((new - means) ** 2) / np.sum((new - new.mean()) ** 2) < 0
        """,
    ),
    ("has_learnt_nothing", None, "return np.mean(stds) > 0.8 * np.std(y)"),
    ("has_learnt_nothing", None, "return np.std(means) < 0.2 * np.std(y)"),
    (
        "most_extreme",
        None,
        """
        ratios = lengthscales / widths
        far = np.maximum(ratios, 1 / ratios).max(axis=1)
        return sorted(range(len(far)), key=lambda k: far[k])[-count:]
        """,
    ),
]

WRONG = [
    ("luck_and_seeds", "2 * ndtr", "ndtr", "Either of the two"),
    ("luck_and_seeds", " + 0.84", "", "half the time"),
    ("luck_and_seeds", "(1.96 + ", "(1.645 + ", ""),
    ("luck_and_seeds", "np.log(2)", "np.log10(2)", ""),
    ("unit_free", "Z / width", "Z", "misses the data"),
    ("unit_free", "Z / width", "Z / spread(Z, axis=0)", "Whose spread"),
    ("unit_free", "spread(X, axis=0)", "spread(X)", "How many spreads"),
    ("unit_free", ", normalize_y=True", "", "output may not"),
    ("unit_free", "spread(X, axis=0)", "np.std(X, axis=0)", ""),
    (
        "has_learnt_nothing",
        "0.5 * np.median(np.abs(y[first:] - trivial))",
        "1.96 * np.median(stds)",
        "honest",
    ),
    ("has_learnt_nothing", "0.5 * np.median(np.abs(y[first:] - trivial))", "1", "units of y"),
    (
        "has_learnt_nothing",
        None,
        "return np.abs((y[-len(means) :] - means) / stds).max() > 2.3",
        "",
    ),
    ("has_learnt_nothing", None, "return np.std((y[-len(means) :] - means) / stds) > 1", ""),
    ("most_extreme", "np.abs", "", "too short"),
    ("most_extreme", "-distances", "distances", "Which end"),
    ("most_extreme", " / widths", " / widths.mean()", ""),
    ("most_extreme", " / widths", "", ""),
    ("most_extreme", ".max(axis=1)", ".sum(axis=1)", ""),
]

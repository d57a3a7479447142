"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    ("quadratic_coverage", "1.96", "2"),
    (
        "quadratic_coverage",
        None,
        """
        hits = 0
        for f in draws:
            known = {"trend": "quadratic", "lengthscales": [0.5] * 5, "noise": 0}
            gp = gpcore.fit(X[:30], f[:30], criterion=criterion, **known)
            lower, upper = gp.predict(X[30:]).interval(0.95)
            hits += np.count_nonzero((lower <= f[30:]) & (f[30:] <= upper))
        return hits / draws[:, 30:].size
        """,
    ),
    (
        "long_slope",
        None,
        """
        gp = gpcore.fit(x, y, kernel=kernel, criterion=criterion, noise=0, lengthscales=1e4)
        values = [gp.criterion_value, gp.refit(lengthscales=1e5).criterion_value]
        return np.diff(values) / np.diff(np.log([1e4, 1e5]))
        """,
    ),
    ("WendlandKernel", "np.maximum(1 - h, 0)", "np.where(h < 1, 1 - h, 0.0)"),
    (
        "WendlandKernel",
        "-20 * h * np.maximum(1 - h, 0) ** 3",
        "(4 * (1 - h) ** 4 - 4 * (1 - h) ** 3 * (4 * h + 1)) * (h < 1)",
    ),
    (
        "linear_advantage",
        None,
        """
        gp = gpcore.fit(x, y, trend="linear", noise=0, criterion=criterion)
        return gp.refit(trend="constant").criterion_value - gp.criterion_value
        """,
    ),
]

WRONG = [
    ("quadratic_coverage", ', "criterion": criterion', "", "other criterion"),
    ("quadratic_coverage", '"trend": "quadratic", ', "", "Check the trend"),
    ("quadratic_coverage", '"quadratic",', '"linear",', ""),
    ("quadratic_coverage", "1.96 * p.std", "1.96 * p.std**2", ""),
    ("long_slope", "np.log(10)", "np.log10(10)", "natural one"),
    ("long_slope", ".criterion_value", ".nll", "slope of the NLL"),
    ("long_slope", "kernel=kernel, ", "", ""),
    ("WendlandKernel", "np.maximum(1 - h, 0)", "(1 - h)", "What about beyond"),
    ("WendlandKernel", "-20", "20", "says that it rises"),
    ("WendlandKernel", "np.maximum(1 - h, 0) ** 3", "(1 - h) ** 3", ""),
    ("linear_advantage", ".criterion_value", ".nll", "compare the NLLs"),
    ("linear_advantage", '("constant", "linear")', '("linear", "constant")', "should be positive"),
    ("linear_advantage", ", criterion=criterion", "", ""),
]

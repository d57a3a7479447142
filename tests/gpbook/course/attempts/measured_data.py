"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    ("folds_by_mix", None, "return rng.integers(n_folds, size=mix.max() + 1)[mix]"),
    (
        "folds_by_mix",
        None,
        """
        fold = {m: k % n_folds for k, m in enumerate(rng.permutation(list(set(mix))))}
        return [fold[m] for m in mix]
        """,
    ),
    (
        "quadratic_innovations",
        None,
        """
        gp = gpcore.fit(t, y, trend="quadratic", noise="estimate")
        K = gp.variance * gp.kernel(gp.X, gp.X, gp.lengthscales) + gp.noise_variance * np.eye(
            len(t)
        )
        return np.linalg.inv(np.linalg.cholesky(K)) @ (gp.y - gp.prior.predict(gp.X).mean)
        """,
    ),
    (
        "helix_inputs",
        None,
        "return [(s, np.cos(2 * np.pi * (s % 1)), np.sin(2 * np.pi * (s % 1))) for s in t]",
    ),
    (
        "least_eigenvalue",
        None,
        """
        t = (np.arange(count) + 0.5) / count
        return min(np.linalg.eigvals(np.exp(-(abs(2 * np.sin(np.pi * (t[:, None] - t))) ** power))))
        """,
    ),
    (
        "one_pass_nll",
        None,
        """
        from scipy.stats import norm

        m, P, terms = 0, variance, []
        for step, value in zip(np.diff(t, prepend=-np.inf), y):
            r = np.exp(-step / rho)
            m, P = r * m, r**2 * P + (1 - r**2) * variance
            terms.append(norm.logpdf(value, m, np.sqrt(P + noise_variance)))
            gain = P / (P + noise_variance)
            m, P = m + gain * (value - m), (1 - gain) * P
        return -sum(terms)
        """,
    ),
    (
        "mixture_coverage",
        None,
        """
        from scipy.special import ndtr, softmax

        levels = softmax(-np.array(nlls)) @ ndtr((observed - means) / stds)
        return np.mean((levels >= 0.025) & (levels <= 0.975))
        """,
    ),
]

WRONG = [
    ("folds_by_mix", "len(numbers))[position]", "len(mix))", "two folds"),
    ("folds_by_mix", "% n_folds", "% 3", "numbered 0 to"),
    (
        "folds_by_mix",
        None,
        "return rng.integers(1, n_folds + 1, size=mix.max() + 1)[mix]",
        "numbered 0 to",
    ),
    ("quadratic_innovations", 'trend="quadratic", ', "", "of the first model"),
    ("quadratic_innovations", "y - prior.mean", "y - y.mean()", "subtract a constant"),
    ("quadratic_innovations", 'noise="estimate"', "noise=0", ""),
    ("quadratic_innovations", 'trend="quadratic",', 'trend="linear",', ""),
    ("helix_inputs", "2 * np.pi * ", "", "takes radians"),
    ("helix_inputs", "column_stack", "array", "shape (3, 7)"),
    ("helix_inputs", "2 * np.pi * ", "np.pi * ", ""),
    (
        "least_eigenvalue",
        "np.arange(count) / count",
        "np.linspace(0, 1, count)",
        "not counted again",
    ),
    ("least_eigenvalue", "2 * np.sin", "np.sin", "raise to the power"),
    ("least_eigenvalue", "**power", "**3", ""),
    ("one_pass_nll", "total = v + noise_variance", "total = v", "single observation"),
    ("one_pass_nll", "v * noise_variance / total", "v", "not close ones"),
    ("one_pass_nll", "-step / rho", "-(t[-1] - t[0]) / max(len(t) - 1, 1) / rho", "uneven"),
    (
        "one_pass_nll",
        "    return nll",
        "    np.exp(-abs(t[:, None] - t))\n    return nll",
        "as much memory",
    ),
    ("one_pass_nll", "(1 - r**2)", "(1 - r)", ""),
    ("mixture_coverage", "np.min(nlls) - np.asarray(nlls)", "np.asarray(nlls)", "Look at the sign"),
    (
        "mixture_coverage",
        "np.exp(np.min(nlls) - np.asarray(nlls))",
        "nlls",
        "What is its likelihood",
    ),
    (
        "mixture_coverage",
        None,
        """
        w = np.exp(-nlls) / np.exp(-nlls).sum()
        variance = w @ (stds**2 + means**2) - (w @ means) ** 2
        return np.mean(abs(observed - w @ means) < 1.96 * np.sqrt(variance))
        """,
        "",
    ),
    ("mixture_coverage", "np.exp(np.min(nlls) - np.asarray(nlls))", "np.ones(3)", ""),
]

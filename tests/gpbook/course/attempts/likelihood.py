"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    (
        "safe_nll",
        None,
        "return 0.5 * (y @ np.linalg.solve(K, y) + np.linalg.slogdet(2 * np.pi * K)[1])",
    ),
    (
        "safe_nll",
        None,
        """
        values, vectors = np.linalg.eigh(K + 1e-8 * np.eye(len(y)))
        return np.sum((vectors.T @ y) ** 2 / values + np.log(2 * np.pi * values)) / 2
        """,
    ),
    (
        "mended_correlation",
        None,
        "return np.exp(-0.5 * np.subtract.outer(x / length, z / length) ** 2)",
    ),
    (
        "nll_with_mean",
        None,
        """
        from scipy.optimize import approx_fprime


        def value(point):
            rho, eta = np.exp(point)
            R = np.exp(-0.5 * ((x[:, None] - x) / rho) ** 2) + (eta + 1e-8) * np.eye(len(x))
            w = np.linalg.solve(R, np.ones(len(x)))
            u = y - w @ y / w.sum()
            variance = u @ np.linalg.solve(R, u) / len(x)
            return (len(x) * (np.log(2 * np.pi * variance) + 1) + np.linalg.slogdet(R)[1]) / 2


        return [value(log_parameters), list(approx_fprime(log_parameters, value, 1e-6))]
        """,
    ),
    (
        "nll_known_noise",
        None,
        """
        rho, variance = np.exp(log_parameters)
        h2 = (np.subtract.outer(x, x) / rho) ** 2
        S = variance * np.exp(-h2 / 2)
        K = S + (noise_std**2 + 1e-8) * np.eye(len(x))
        P = np.linalg.inv(K)
        W = P - P @ np.outer(y, y) @ P
        value = (y @ P @ y + np.log(np.linalg.det(2 * np.pi * K))) / 2
        return value, (np.trace(W @ (S * h2)) / 2, np.trace(W @ S) / 2)
        """,
    ),
    (
        "ripple_share",
        None,
        """
        best = [
            min(search(*s, rng=rng, n_starts=n_starts), key=lambda f: f["nll"]) for s in samples
        ]
        return sum(fit["rho"] < 1.2 for fit in best) / len(best)
        """,
    ),
]

WRONG = [
    (
        "safe_nll",
        "np.sum(np.log(np.diag(np.linalg.cholesky(K))))",
        "np.log(np.linalg.det(K)) / 2",
        "minus infinity",
    ),
    ("safe_nll", "misfit + complexity", "misfit + complexity / 2", "half what"),
    ("safe_nll", " + len(y) / 2 * np.log(2 * np.pi)", "", "does not depend on K"),
    (
        "safe_nll",
        None,
        """
        L = np.linalg.cholesky(K)
        misfit = np.sum(np.linalg.solve(L, y) ** 2) / 2
        return misfit + np.log(np.prod(np.diag(L))) + len(y) / 2 * np.log(2 * np.pi)
        """,
        "minus infinity",
    ),
    (
        "safe_nll",
        None,
        """
        complexity = np.log(np.linalg.det(K) + 1e-300) / 2
        return y @ np.linalg.solve(K, y) / 2 + complexity + len(y) / 2 * np.log(2 * np.pi)
        """,
        "",
    ),
    ("mended_correlation", "length**2", "length", "still her kernel"),
    ("mended_correlation", "2 * length**2", "length**2", "constant factor"),
    ("mended_correlation", "(2 * length**2)", "(2 * length) ** 2", "square applies to"),
    ("nll_with_mean", "np.sum(inverse @ y) / np.sum(inverse)", "y.mean()", "plain average"),
    ("nll_with_mean", "np.sum(inverse @ y) / np.sum(inverse)", "0", "still zero"),
    ("nll_with_mean", "eta * np.trace", "np.trace", "second entry"),
    ("nll_with_mean", "np.sum(inverse @ y) / np.sum(inverse)", "np.median(y)", ""),
    ("nll_known_noise", "noise_std**2", "noise_std", "on the diagonal"),
    ("nll_known_noise", "np.sum(W * signal)", "np.sum(W * K)", "second entry"),
    ("nll_known_noise", "signal)]) / 2", "signal)])", "constant factor"),
    ("nll_known_noise", "h2 * signal", "h2 * signal / rho", ""),
    ("ripple_share", '[0]["rho"]', '[-1]["rho"]', "In what order"),
    ("ripple_share", "np.mean", "np.sum", "a count"),
    ("ripple_share", '"] < 1.2', '"] < 1', ""),
    ("ripple_share", '"] < 1.2', '"] < 2', ""),
]

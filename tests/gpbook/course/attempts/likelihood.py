"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = []

WRONG = [
    (
        "safe_nll",
        "np.sum(np.log(np.diag(np.linalg.cholesky(K))))",
        "np.log(np.linalg.det(K)) / 2",
        "minus infinity",
    ),
    ("safe_nll", "misfit + complexity", "misfit + complexity / 2", "half what"),
    ("safe_nll", " + len(y) / 2 * np.log(2 * np.pi)", "", "does not depend on K"),
    ("mended_correlation", "length**2", "length", "still her kernel"),
    ("mended_correlation", "2 * length**2", "length**2", "constant factor"),
    ("mended_correlation", "(2 * length**2)", "(2 * length) ** 2", "square applies to"),
    ("nll_with_mean", "np.sum(inverse @ y) / np.sum(inverse)", "y.mean()", "plain average"),
    ("nll_with_mean", "np.sum(inverse @ y) / np.sum(inverse)", "0", "still zero"),
    ("nll_with_mean", "eta * np.trace", "np.trace", "second entry"),
    ("nll_known_noise", "noise_std**2", "noise_std", "on the diagonal"),
    ("nll_known_noise", "np.sum(W * signal)", "np.sum(W * K)", "second entry"),
    ("nll_known_noise", "signal)]) / 2", "signal)])", "constant factor"),
    ("ripple_share", '[0]["rho"]', '[-1]["rho"]', "In what order"),
    ("ripple_share", "np.mean", "np.sum", "a count"),
]

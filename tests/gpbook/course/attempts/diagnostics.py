"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    (
        "residual_correlations",
        None,
        """
        D = np.diag(np.diag(B) ** -0.5)
        return D @ B @ D
        """,
    ),
    (
        "culprit_residuals",
        None,
        """
        i = np.argmin(np.sum((X - X.mean(axis=0)) ** 2, axis=1))
        y = y + 0.3 * (np.arange(len(y)) == i)
        p = gpcore.fit(np.delete(X, i, 0), np.delete(y, i), **model).predict(X[[i]])
        return gpcore.fit(X, y, **model).loo().standardized[i], (y[i] - p.mean) / p.std
        """,
    ),
    ("culprit_residuals", "gp.loo().standardized[culprit]", "abs(gp.loo().standardized)[culprit]"),
    (
        "logit_prediction",
        None,
        """
        p = gpcore.fit(X, np.log(y / (1 - y)), kernel=kernel, noise=0).predict(X_new)
        return [1 / (1 + np.exp(-(p.mean + k * p.std))) for k in (0, -2, 2)]
        """,
    ),
]

WRONG = [
    ("residual_correlations", "B / np.outer(scale, scale)", "B", "a covariance matrix"),
    ("residual_correlations", "B / np.outer(scale, scale)", "np.corrcoef(B)", "wants draws"),
    ("residual_correlations", "np.sqrt(np.diag(B))", "np.diag(B)", ""),
    ("culprit_residuals", "X - 0.5", "X", "nearest the origin"),
    ("culprit_residuals", "gp.kfold(len(y))", "gp.loo()", "equals the fast one"),
    ("culprit_residuals", "y.copy()", "y", "Work on a copy"),
    ("culprit_residuals", "+= 0.3", "-= 0.3", ""),
    ("culprit_residuals", "+= 0.3", "*= 1.3", ""),
    ("culprit_residuals", ".standardized[culprit]", ".standardized.max()", ""),
    ("culprit_residuals", ".standardized[culprit]", ".standardized.__abs__().max()", ""),
    ("culprit_residuals", ".standardized[culprit]", ".residuals[culprit]", ""),
    ("logit_prediction", "expit(p.mean)", "p.mean", "still a logit"),
    (
        "logit_prediction",
        "expit(lower), expit(upper)",
        "expit(p.mean) - 1.96 * p.std, expit(p.mean) + 1.96 * p.std",
        "which scale",
    ),
    ("logit_prediction", "interval(0.95)", "interval(0.9)", ""),
    ("logit_prediction", "kernel=kernel, ", "", ""),
]

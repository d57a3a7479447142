"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = []

WRONG = [
    ("residual_correlations", "B / np.outer(scale, scale)", "B", "a covariance matrix"),
    ("residual_correlations", "B / np.outer(scale, scale)", "np.corrcoef(B)", "wants draws"),
    ("culprit_residuals", "X - 0.5", "X", "nearest the origin"),
    ("culprit_residuals", "gp.kfold(len(y))", "gp.loo()", "equals the fast one"),
    ("culprit_residuals", "y.copy()", "y", "Work on a copy"),
    ("logit_prediction", "expit(p.mean)", "p.mean", "still a logit"),
    (
        "logit_prediction",
        "expit(lower), expit(upper)",
        "expit(p.mean) - 1.96 * p.std, expit(p.mean) + 1.96 * p.std",
        "which scale",
    ),
]

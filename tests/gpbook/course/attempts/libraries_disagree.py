"""Answers that a student might give. ``test_exercises.py`` describes the two lists."""

RIGHT = [
    (
        "standardised_prediction",
        None,
        """
        from sklearn.gaussian_process import GaussianProcessRegressor, kernels
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler

        kernel = 1.0 * kernels.Matern([1.0] * X.shape[1], nu=2.5)
        model = GaussianProcessRegressor(kernel, normalize_y=True, n_restarts_optimizer=1)
        return make_pipeline(StandardScaler(), model).fit(X, y).predict(X_test)
        """,
    ),
    ("standardised_prediction", "X.std(axis=0)", "X.std(axis=0, ddof=1) + 1e-12"),
]

WRONG = [
    (
        "standardised_prediction",
        "(X_test - centre) / scale",
        "(X_test - X_test.mean(0)) / X_test.std(0)",
        "Whose mean",
    ),
    ("standardised_prediction", ", normalize_y=True", "", "units of the output"),
    ("standardised_prediction", "X.std(axis=0)", "X.std()", ""),
    ("standardised_prediction", "nu=2.5", "nu=0.5", ""),
    ("standardised_prediction", "np.ones(X.shape[1])", "1.0", ""),
]

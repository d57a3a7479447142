"""Model answers for the chapter ``libraries_disagree``."""

import numpy as np


def standardised_prediction(X, y, X_test):
    """scikit-learn's predictions at X_test, with standardised inputs and outputs.

    Use a constant times Matérn 5/2, with a length scale for each input.
    """
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern

    centre, scale = X.mean(axis=0), X.std(axis=0)
    kernel = ConstantKernel() * Matern(np.ones(X.shape[1]), nu=2.5)
    model = GaussianProcessRegressor(kernel, normalize_y=True).fit((X - centre) / scale, y)
    return model.predict((X_test - centre) / scale)

"""Model answers for the chapter ``recommendations``."""

import numpy as np


def rmse_in_units(predict, X, y, X_test, y_test, unit):
    """The test RMSE, in the original units, of a model that is fitted to `unit * y`.

    `predict(X, y, X_test)` fits a model and returns a flat array of predictions. Write one that
    applies the recipe, and another with your repair.
    """
    errors = predict(X, unit * y, X_test) / unit - y_test
    return np.sqrt(np.mean(errors**2))

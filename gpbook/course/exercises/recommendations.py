"""The checks of the chapter ``recommendations``."""

import numpy as np

from gpbook.course.exercises.judging import (
    Answer,
    Rng,
    compare,
    exercise,
)


@exercise()
def rmse_in_units(answer: Answer, rng: Rng) -> None:
    (X, X_test), (y, y_test) = rng.random((2, 9, 2)), rng.normal(5, 1, (2, 9))
    unit = 10 ** rng.uniform(2, 6)

    def predict(X: np.ndarray, y: np.ndarray, X_test: np.ndarray) -> np.ndarray:
        return np.full(len(X_test), np.mean(y) + 0.5 * unit)

    right = np.linalg.norm(y.mean() + 0.5 - y_test) / 3
    compare(
        answer(predict, X, y, X_test, y_test, unit),
        right,
        "That is not the RMSE. Does the model see the multiplied outputs, and are its predictions "
        "and the test values in the same units?",
        {"That is in the new units, so two factors could not be compared.": unit * right},
    )

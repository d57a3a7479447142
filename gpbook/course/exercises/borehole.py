"""The checks of the chapter ``borehole``."""

import numpy as np

import gpcore
from gpbook.course.exercises.judging import (
    Answer,
    Rng,
    compare,
    exercise,
    need,
    spread_out,
)


@exercise()
def fixed_loo_rmse(answer: Answer, rng: Rng) -> None:
    x, mu = spread_out(rng, 8), rng.uniform(3, 9)
    y = mu + rng.standard_normal(8)
    gp = gpcore.fit(x, y, lengthscales=0.2, variance=3, noise=0, trend_coefficients=[mu])
    K, cv = gp.prior.predict(x).covariance, gp.loo()
    compare(
        answer(K, y, mu),
        cv.rmse,
        "That is not the root mean square of the errors. Of which matrix do you take the diagonal?",
        {
            "The mean has not been subtracted.": gp.refit(trend_coefficients=[0]).loo().rmse,
            "That is the mean size of the errors.": np.abs(cv.residuals).mean(),
        },
    )


@exercise()
def shuffled_nlls(answer: Answer, rng: Rng) -> None:
    X, orders = rng.random((20, 2)), []

    def nll_of_fit(rows: np.ndarray, y: np.ndarray) -> float:
        orders.append((np.array(rows), np.array(y)))
        return len(orders)

    compare(answer(nll_of_fit, X, X[:, 0], rng, 4), [1, 2, 3, 4], "Return the NLL of each fit.")
    for rows, y in orders:
        need(np.array_equal(rows[:, 0], y), "The outputs no longer belong to their rows of X.")
        need(sorted(y) == sorted(X[:, 0]), "A shuffle keeps every row, and repeats none.")
    need(len({tuple(y) for _, y in orders}) == 4, "Each fit should see another order.")

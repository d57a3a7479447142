"""The checks of the chapter on choosing the kernel."""

import numpy as np

from gpbook.course.exercises.judging import Answer, Rng, compare, exercise
from gpcore.kernels import Matern


@exercise()
def interaction_variance(answer: Answer, rng: Rng) -> None:
    h1, h2 = rng.uniform(0.2, 0.5), rng.uniform(0.7, 1.2)
    r1, r2, radial = Matern(1.5).correlation(np.array([h1, h2, np.hypot(h1, h2)]))
    for product, diagonal in {False: radial, True: r1 * r2}.items():
        bracket = 1 - r1 - r2 + diagonal
        compare(
            answer(Matern(1.5, product=product), h1, h2),
            4 * bracket,
            f"That is not the variance for the {'product' if product else 'radial'} form. Do "
            "corners that share an edge have opposite signs?",
            {"That is the bracket alone. How many of the 16 terms are of each kind?": bracket},
        )

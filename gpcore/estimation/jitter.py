"""Search with as little jitter as rounding allows, in 16 digits or in 32."""

from collections.abc import Callable
from functools import partial
from math import ceil, log10

from gpcore.estimation import trust
from gpcore.estimation.descent import NEGLIGIBLE, ROUGH, Run, descend
from gpcore.estimation.objective import Objective, Point

FIRST = 1e-11  # the direct solver can trust nearly any matrix with this much
FIRST_EXTENDED = 1e-26  # and so can the extended one, unless y has lost digits
RAISE = 3  # the powers of ten by which a jitter that was too small is raised
MOST = 1e-2
LOWER = 4  # the most powers of ten by which a jitter is lowered at once


def with_least_jitter(
    objective: Objective, search: Callable[[float], Run | None], finish: Callable[[Run], Run]
) -> Run | None:
    """Raise the jitter until `search` is not blocked, then lower it as far as trust allows."""
    first = FIRST_EXTENDED if objective.extended else FIRST
    for exponent in range(round(log10(first)), round(log10(MOST)) + 1, RAISE):
        best = search(float(f"1e{exponent}"))
        if best is not None and best.outcome != "blocked":
            break
    best = best and finish(best)
    while best and best.point.jitter > 0 and (point := less_jitter(objective, best.point)):
        function = partial(objective, jitter=point.jitter)
        run = descend(function, point, objective.space.box, ROUGH, best.inverse_hessian)
        if run.point.value > best.point.value + NEGLIGIBLE:
            break
        best = finish(run)
    return best


def less_jitter(objective: Objective, point: Point) -> Point | None:
    """Evaluate without jitter, or else with as many powers of ten less as its error allows."""
    plain = objective(point.x)  # the jitter may have served only to get here
    if plain is not None and plain.value <= point.value + NEGLIGIBLE:
        return plain
    # The error grows at most in proportion as the jitter shrinks.
    spare = min(log10(trust.TRUSTED / max(point.error, 1e-300)), LOWER)
    less = float(f"1e{ceil(round(log10(point.jitter)) - spare)}")
    return objective(point.x, less) if spare >= 1 else None

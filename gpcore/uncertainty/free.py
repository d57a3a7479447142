"""The parameters that a fit estimated, for the functions that measure their uncertainty."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from gpcore.estimation.options import Noise
from gpcore.estimation.space import Space
from gpcore.kernels import Kernel
from gpcore.model.fitted import FittedModel


def space_of(gp: FittedModel) -> Space:
    """Return the space of everything that a fit estimated, with what each "auto" chose."""
    asked = gp.options
    kernel = asked.kernel if isinstance(asked.kernel, Kernel) else gp.kernel
    noise = Noise("estimated") if gp.report.noise == "estimated" else Noise.of(gp.noise_variance)
    options = replace(asked, kernel=kernel, noise=noise, start={})
    return Space(gp.posterior.solver.design, options, profile=False)


def split(name: str) -> tuple[str, int]:
    """Turn "power[2]" into ("power", 2), and "nu" into ("nu", 0)."""
    family, _, index = name.rstrip("]").partition("[")
    return family, int(index or 0)


def value_of(parameters: Mapping[str, Any], name: str) -> float:
    family, index = split(name)
    return float(np.ravel(parameters[family])[index])


def checked_name(name: str, names: Sequence[str], gp: FittedModel) -> str:
    """Return the full name of an estimated parameter. A lone index may be left out."""
    matches = [full for full in names if name in (full, split(full)[0])]
    if len(matches) == 1:
        return matches[0]
    estimated = f"The fit estimated {', '.join(names) or 'nothing'}."
    if name == "noise_variance" and gp.report.noise == "none":
        raise ValueError(
            f"This model has no noise. Use gp.refit(noise='estimate') first. {estimated}"
        )
    problem = "needs an index" if matches else "is fixed, or is not in this model"
    raise ValueError(f"parameter={name!r} {problem}. {estimated}")


def range_of(gp: FittedModel, space: Space, name: str, upper: bool) -> tuple[float, float]:
    """Return how far a parameter can be moved, and what that stands for: 0, infinity or a bound."""
    family, index = split(name)
    x = space.position(gp.parameters)
    k = space.names.index(name)
    x[k] = (space.upper if upper else space.lower)[k]
    limit = value_of(space.parameters(x), name)
    if family in gp.options.bounds:
        sides = gp.options.bounds[family][upper]
        if 0 < (bound := float(sides[min(index, len(sides) - 1)])) < inf:
            return bound, bound
    if family in ("lengthscales", "variance", "noise_variance"):
        return limit, inf if upper else 0.0
    return limit, limit


def require_maximum(gp: FittedModel, what: str) -> None:
    if gp.report.status == "no_maximum":
        raise ValueError(
            f"{what} means nothing here, because the likelihood has no maximum. "
            + " ".join(gp.report.cautions)
        )

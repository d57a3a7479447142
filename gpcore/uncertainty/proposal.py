"""A distribution that is easy to draw from, and stands in for the posterior: a mixture of t's."""

from collections.abc import Sequence
from math import lgamma, log, pi

import numpy as np
from scipy import special

from gpcore.numerics.arrays import Array

DEGREES = 6  # of freedom. The tails must be heavier than the posterior's, or weights explode


class Student:
    """Student's t: a normal distribution whose width is itself random."""

    def __init__(self, centre: Array, covariance: Array) -> None:
        self.centre, self.covariance = centre, covariance
        self._root = np.linalg.cholesky(covariance)
        self._whiten = np.linalg.inv(self._root)
        size = len(centre)
        self._power = (DEGREES + size) / 2
        self._constant = lgamma(self._power) - lgamma(DEGREES / 2) - size / 2 * log(DEGREES * pi)
        self._constant -= float(np.log(self._root.diagonal()).sum())

    def log_density(self, U: Array) -> Array:
        return self._constant - self._power * np.log1p(self._squared_distance(U) / DEGREES)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Return draws in rows. They form a Latin hypercube, which is more even than chance."""
        strata = rng.random((len(self.centre) + 1, count)).argsort(axis=1)
        levels = (strata + rng.random(strata.shape)) / count
        widths = np.sqrt(DEGREES / special.chdtri(DEGREES, levels[0]))
        return self.centre + (self._root @ special.ndtri(levels[1:]) * widths).T

    def step(self, u: Array, size: float, rng: np.random.Generator) -> Array:
        """Move from u so that this distribution is left unchanged (a Crank-Nicolson step).

        A size of 0 stays at u, and a size of 1 forgets all but its distance from the centre.
        """
        width = np.sqrt((DEGREES + self._squared_distance(u)) / rng.chisquare(2 * self._power))
        noise = width * self._root @ rng.standard_normal(len(u))
        return self.centre + np.sqrt(1 - size**2) * (u - self.centre) + size * noise

    def _squared_distance(self, U: Array) -> Array:
        return (((U - self.centre) @ self._whiten.T) ** 2).sum(axis=-1)


class Proposal:
    """Several of those, each with its share."""

    def __init__(self, parts: Sequence[Student], shares: Sequence[float] | Array) -> None:
        self.parts, self.shares = parts, np.divide(shares, np.sum(shares))

    def log_density(self, U: Array) -> Array:
        return np.logaddexp.reduce(self._log_terms(U))

    def step(self, u: Array, size: float, rng: np.random.Generator) -> Array:
        """Step within one part, chosen by the chance that it produced u."""
        chances = special.softmax(self._log_terms(u))
        return self.parts[evenly(chances, 1, rng)[0]].step(u, size, rng)

    def jump(self, rng: np.random.Generator) -> Array:
        """Return one independent draw."""
        return self.parts[evenly(self.shares, 1, rng)[0]].draw(1, rng)[0]

    def _log_terms(self, U: Array) -> Array:
        pairs = zip(self.shares, self.parts, strict=True)
        return np.array([log(share) + part.log_density(U) for share, part in pairs])


def evenly(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Pick indices in proportion to their weights, at equal steps along the running total."""
    totals = np.cumsum(weights)
    return np.searchsorted(totals, (np.arange(count) + rng.random()) / count * totals[-1])

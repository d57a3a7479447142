"""The prediction of several models at once: a mixture of their distributions."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from gpcore.arguments.values import count, quantile
from gpcore.model.prediction import Prediction
from gpcore.numerics.arrays import Array
from gpcore.numerics.transform import Warp

_ITERATIONS = 60  # of the search for a quantile, which seldom needs more than five
_TOLERANCE = 1e-5  # in the normal score; the step taken from there squares this error
_TINY = 1e-150  # stands for a deviation of zero


class Mixture(Prediction):
    """`components` makes the predictions anew at each call, so that one is held at a time.

    Each is normal, or normal after the `warp` that they all share.
    """

    def __init__(
        self,
        components: Callable[[], Iterable[Prediction]],
        weights: Array,
        warp: Warp | None = None,
    ) -> None:
        self._components, self._weights, self._warp = components, weights, warp
        mean: Any = sum(w * p.mean for w, p in zip(weights, components(), strict=True))
        self._centre = mean.copy()  # the user may edit `mean` in place
        super().__init__(mean, lambda: self._spread[0], self._total_covariance)

    @cached_property
    def median(self) -> Array:
        return self._quantile(0.0)

    def interval(self, level: float = 0.95) -> tuple[Array, Array]:
        """Return the ends of the central interval at each point, which need not be symmetric."""
        z = quantile(level)
        return self._quantile(-z), self._quantile(z)

    def draw(self, size: int, seed: int) -> Array:
        """Choose a component for each draw, and draw the whole function from it."""
        rng = np.random.default_rng(count(seed, "seed"))
        chosen = rng.choice(len(self._weights), count(size, "size", 1), p=self._weights)
        draws = np.empty((size, len(self.mean)))
        for k, component in enumerate(self._components()):
            if number := int((chosen == k).sum()):
                draws[chosen == k] = component.draw(number, int(rng.integers(2**62)))
        return draws

    def normal_scores(self, y: Array) -> Array:
        _, means, stds = self._spread
        z = ((y if self._warp is None else self._warp.of_any(y)) - means) / stds
        # Work in the logarithm of the nearer tail, where no digits are lost.
        below, above = (
            special.logsumexp(special.log_ndtr(side), axis=0, b=self._weights[:, None])
            for side in (z, -z)
        )
        return np.sign(above - below) * special.ndtri_exp(np.minimum(below, above))

    @cached_property
    def _spread(self) -> tuple[Array, Array, Array]:
        """The variance, and the means and deviations of the normal distributions."""
        variance = np.zeros(len(self.mean))
        means, stds = np.empty((2, len(self._weights), len(self.mean)))
        for k, component in enumerate(self._components()):
            shift = component.mean - self._centre
            variance += self._weights[k] * (component.variance + shift**2)
            means[k], stds[k] = component.latent.mean, np.maximum(component.latent.std, _TINY)
        return variance, means, stds

    def _total_covariance(self) -> Array:
        """The mean of the covariances, plus the covariance of the means."""
        total = np.zeros((len(self.mean),) * 2)
        for weight, component in zip(self._weights, self._components(), strict=True):
            shift = component.mean - self._centre
            total += weight * (component.covariance + np.outer(shift, shift))
        return total

    def _quantile(self, z: float) -> Array:
        """Solve by Newton's method for the value whose normal score is z."""
        _, means, stds = self._spread
        ends = means + z * stds  # the quantile lies between the least and the greatest of these
        low, high, x = ends.min(axis=0), ends.max(axis=0), self._weights @ ends
        todo = np.arange(len(x))
        for _ in range(_ITERATIONS):
            u = (x[todo] - means[:, todo]) / stds[:, todo]
            score = special.ndtri(np.clip(self._weights @ special.ndtr(u), 0, 1))
            low[todo] = np.where(score < z, x[todo], low[todo])
            high[todo] = np.where(score < z, high[todo], x[todo])
            with np.errstate(all="ignore"):
                slope = self._weights @ (np.exp((score**2 - u**2) / 2) / stds[:, todo])
                new = x[todo] + (z - score) / slope
            inside = (low[todo] <= new) & (new <= high[todo])
            new = np.where(inside, new, (low[todo] + high[todo]) / 2)  # or else bisect
            unfinished = (new != x[todo]) & ~(inside & (np.abs(z - score) < _TOLERANCE))
            x[todo], todo = new, todo[unfinished]
            if not len(todo):
                break
        return x if self._warp is None else self._warp.inverse(x)

    def __reduce__(self) -> tuple[Any, ...]:
        assert self.again is not None, "a model sets this on every prediction that it hands out"
        return self.again, ()

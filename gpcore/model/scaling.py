"""What `transform=` does: find the scales, and for "auto" keep only those that earn their place.

1. Free the output's scale, starting from no change and from a logarithm.
2. Free the scales of the inputs as well, and make plain again those that gain too little.
3. On the best scales, decide again whether there is noise, and which kernel suits.
4. Keep that fit only if it scores better than the plain one.
"""

from collections.abc import Callable
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from gpcore.arguments import transforms
from gpcore.diagnostics import validation
from gpcore.diagnostics.result import Candidate
from gpcore.estimation import crowding
from gpcore.estimation.estimate import Estimate, Estimator
from gpcore.estimation.options import Noise
from gpcore.estimation.rescaling import Rescaling, Setting
from gpcore.estimation.scales import Scales
from gpcore.kernels import Kernel, Matern
from gpcore.model import selection
from gpcore.numerics.arrays import Array

# These were set on development functions.
PRICE = 3.0  # what a scale must take off the score
ERROR_WEIGHT = 0.5  # of n log(LOO RMSE) in the score
WORST = 1.5  # no gain in the criterion excuses a LOO RMSE this many times the plain fit's
EXACT = 1e-7  # a LOO RMSE below this share of the spread of y leaves nothing to gain
BEHIND = 10.0  # a kernel whose criterion is this far behind another's is not pursued


class Choice(NamedTuple):
    scales: Scales | None
    estimator: Estimator
    estimate: Estimate
    comparison: tuple[Candidate, ...] = ()


def choose(
    X: Array, y: Array, noise: Noise, plain: Choice, progress: Callable[[int, float], object] | None
) -> Choice:
    """Return the fit on the scales that the options ask for, given the fit on the user's own."""
    options, counter = plain.estimator.options, plain.estimator
    auto, free = options.transform == "auto", transforms.free_scales(X, options)
    if plain.estimate.outcome in ("flat", "too_few") or not free.any():
        return plain

    def tick(*_: object) -> None:
        counter.evaluations += 1
        if progress is not None:
            progress(counter.evaluations, plain.estimate.value + counter.offset)

    search = _Search(Rescaling(X, y, options, tick), PRICE * auto, noise, tick)
    to_beat, plain_error = search.score(plain)
    if auto and (plain.estimate.polynomial is not None or plain_error < EXACT * y.std()):
        return plain
    kernel = options.kernel
    if not isinstance(kernel, Kernel):  # a moderate smoothness is the least hindered by rounding
        kernel = Matern(2.5, isotropic=plain.estimate.kernel.isotropic)
    best = search.scales(kernel, plain.estimate, free)
    if not search.changed(best).any():
        return plain
    found = search.fit(best, kernel, noise)
    if plain.comparison:
        found = search.best_kernel(best, found, plain.comparison)
    found = search.finished(found)
    score, error = search.score(found)
    score += search.rescaling.penalty(best.t)
    if auto and not (score < to_beat and error < WORST * plain_error):
        return plain
    found.estimator.evaluations = counter.evaluations
    return found


class _Search:
    def __init__(
        self, rescaling: Rescaling, price: float, noise: Noise, tick: Callable[..., None]
    ) -> None:
        self.rescaling, self.price, self.noise, self.tick = rescaling, price, noise, tick

    def scales(self, kernel: Kernel, plain: Estimate, free: Array) -> Setting:
        """Steps 1 and 2."""
        rescaling, is_output = self.rescaling, np.arange(len(free)) == 0
        start = _setting(rescaling.plain, plain)._replace(kernel=kernel, jitter=0.0)
        best = rescaling.descend(start, np.zeros_like(free))
        if best.value == inf:
            best = rescaling.descend(start._replace(jitter=plain.jitter), np.zeros_like(free))
        if (evening := np.r_[0, rescaling.evening] * free).any():  # as if sampled on a log scale
            even = rescaling.descend(self._anew(best, best.t + evening), evening != 0)
            best = min(best, even, key=self._rank)
        if free[0]:
            t, y = best.t.copy(), rescaling.y
            t[0] = 0.0 if rescaling.powers else 2.0 if y.mean() > np.median(y) else -2.0
            rivals = [rescaling.descend(start, is_output) for start in (best, self._anew(best, t))]
            best = min([*rivals, best] if self.price else rivals, key=self._rank)
        if free[1:].any():
            bent = rescaling.descend(best, free)
            while self.price and (idle := self._idle(bent)).any():
                bent = bent._replace(t=np.where(idle, rescaling.plain, bent.t), value=inf)
                bent = rescaling.descend(bent, self.changed(bent))
            best = min(best, bent, key=self._rank) if self.price else bent
        return best

    def best_kernel(self, best: Setting, first: Choice, plain: tuple[Candidate, ...]) -> Choice:
        """Step 3, among the kernels that were tried on the plain scales."""
        start, fits = _setting(best.t, first.estimate), [first]
        # A product kernel costs the most to fit, so it must have shown promise.
        level = min(c.score for c in plain) + BEHIND
        products = any(c.kernel.product and c.score < level for c in plain)
        for kernel in (c.kernel for c in plain if first.estimate.polynomial is None):
            if kernel != first.estimate.kernel and (products or not kernel.product):
                rival = min(fit.estimate.value for fit in fits) + BEHIND
                fit = self.fit(start, kernel, start.noise, rival)
                fits += [fit] if fit.estimate.value < rival else []
        table = [self._candidate(fit) for fit in fits]
        k = int(np.argmin([candidate.score for candidate in table]))
        if k:  # the scales suited another kernel
            start = self.rescaling.descend(_setting(best.t, fits[k].estimate), self.changed(best))
            again = self.fit(start, start.kernel, start.noise)
            if (candidate := self._candidate(again)).score < table[k].score:
                fits[k], table[k] = again, candidate
        table[k] = replace(table[k], chosen=True)
        return fits[k]._replace(comparison=tuple(table))

    def fit(self, setting: Setting, kernel: Kernel, noise: Noise, rival: float = inf) -> Choice:
        """Estimate everything but the scales, from the setting's parameters if it has any."""
        start = {name: np.atleast_1d(value) for name, value in setting.parameters.items()}
        if not setting.noise.free:
            start.pop("noise_variance", None)
        options = replace(self.rescaling.options, start=start, n_starts=0)
        estimator = Estimator(self.rescaling.design(setting.t), options, self.tick)
        estimator.extend = False  # too dear for a fit that may well be discarded
        if noise.kind == "auto":
            estimate = selection.choose_noise(estimator, kernel, noise)
        else:
            estimate = estimator.estimate(kernel, noise, rival=rival)
        return Choice(self.rescaling.scales(setting.t), estimator, estimate)

    def finished(self, fit: Choice) -> Choice:
        """Go on in 32 digits, if rounding stopped the fit that won."""
        scales, estimator, estimate, table = fit
        if not estimate.at_limit or estimate.polynomial is not None:
            return fit
        estimator.extend, asked = True, estimator.options.kernel
        kernel = asked if isinstance(asked, Kernel) else estimate.kernel
        further = estimator.estimate(
            kernel, estimate.noise, {"lengthscales": estimate.lengthscales}
        )
        fit = Choice(scales, estimator, crowding.relieved(estimator, further))
        rows = (replace(self._candidate(fit), chosen=True) if row.chosen else row for row in table)
        return fit._replace(comparison=tuple(rows))

    def score(self, choice: Choice) -> tuple[float, float]:
        """Return the score of a fit, and the LOO RMSE of its medians in the user's units."""
        scales, estimator, estimate, _ = choice
        y, curve = self.rescaling.y, scales.output if scales else None
        try:
            solver = estimate.solver(estimator.design)
            medians = validation.leave_one_out(solver, 1.0, curve(y) if curve else y).mean
        except ValueError:
            return inf, inf
        errors = y - (curve.inverse(medians) if curve else medians)
        error = float(np.sqrt(np.mean(errors**2))) + 1e-14 * float(y.std())
        score = estimate.value + estimator.offset + ERROR_WEIGHT * len(y) * np.log(error)
        score += selection.lengthscale_count(estimator, estimate.kernel)
        return score + self.price * (scales.count if scales else 0), error

    def changed(self, setting: Setting) -> Array:
        return setting.t != self.rescaling.plain

    def _anew(self, setting: Setting, t: Array) -> Setting:
        """Jump to distant scales, where the old length scales and noise would be a poor start."""
        found = self.fit(setting._replace(t=t, parameters={}), setting.kernel, self.noise)
        return _setting(t, found.estimate)._replace(kernel=setting.kernel)

    def _candidate(self, fit: Choice) -> Candidate:
        y = self.rescaling.y
        y = fit.scales.of_output(y) if fit.scales else y
        return selection.candidate(fit.estimator, fit.estimate, y)

    def _idle(self, setting: Setting) -> Array:
        return self.changed(setting) & (self.rescaling.worth(setting) < self.price)

    def _rank(self, setting: Setting) -> float:
        return setting.value + self.price * int(self.changed(setting).sum())


def _setting(t: Array, estimate: Estimate) -> Setting:
    parameters = {"lengthscales": estimate.lengthscales, "variance": estimate.variance}
    if estimate.noise.free:
        parameters["noise_variance"] = estimate.noise.variance
    return Setting(t, estimate.kernel, estimate.noise, parameters, estimate.jitter)

"""Draw from one posterior, all its modes included, by adaptive importance sampling.

1. Draw from a t distribution at each mode, and from one as wide as the prior.
2. Weight each draw by the posterior density over the density that it was drawn from.
3. Fit new t distributions to the weighted draws, draw from those, and weight everything again.

The weights correct whatever the proposal gets wrong, and their mean is the evidence. With many
parameters a few draws take all the weight. A Markov chain then makes the draws instead.
"""

from collections import Counter
from collections.abc import Sequence
from math import ceil, log
from typing import NamedTuple

import numpy as np
from scipy import special

from gpcore.numerics.arrays import Array
from gpcore.uncertainty.density import Density, State
from gpcore.uncertainty.modes import Mode
from gpcore.uncertainty.proposal import Proposal, Student, evenly

ROUNDS = 4
PRIOR_SHARE = 0.2  # of the first round
EDGES = (0.4, 0.7, 0.9)  # later rounds have a t distribution for each slice between these quantiles
# The weights are given up if, halfway, they are worth less than this share of the draws for each
# parameter. They find the probability of each mode better than a chain does, so the share is small.
COLLAPSED = 0.002
JUMP_EVERY = 6  # of so many steps of a chain, one is an independent draw, which can change mode
FIRST_SIZE, ACCEPTANCE = 0.6, 0.4  # a chain's first step, and the share accepted at which it aims


class Sample(NamedTuple):
    density: Density
    peak: State  # the highest mode
    states: list[State]
    weights: Array  # in proportion
    log_evidence: float


def sample(modes: Sequence[Mode], evaluations: int, rng: np.random.Generator) -> Sample:
    """Return weighted draws from the density of these modes."""
    density, highest = modes[0].density, modes[0].point
    peak = State(highest.x, highest.value, highest.variance, highest.solver)
    laplace = float(np.logaddexp.reduce([mode.log_evidence for mode in modes]))
    if not len(peak.u):  # there is nothing to draw
        return Sample(density, peak, [peak], np.ones(1), laplace)

    first, size = _first_proposal(modes), ceil(evaluations / ROUNDS)

    def by_chain(start: State, log_evidence: float) -> Sample:
        chain = _chain(density, start, first, evaluations - size, rng)
        return Sample(density, peak, chain, np.ones(len(chain)), log_evidence)

    pool = _Pool(density)
    pool.draw(first, size, rng)
    if not pool.states:  # rounding spoilt them all
        return by_chain(peak, laplace)
    weights, log_evidence = pool.weigh()
    for done in range(2, ROUNDS + 1):
        pool.draw(_fitted_proposal(modes, pool.points, weights), size, rng)
        weights, log_evidence = pool.weigh()
        if done == ROUNDS // 2 and _effective_size(weights) < COLLAPSED * done * size * len(peak.u):
            return by_chain(pool.states[evenly(weights, 1, rng)[0]], log_evidence)
    return Sample(density, peak, pool.states, weights, log_evidence)


class _Pool:
    """The draws of all the rounds. They count as coming from one mixture, of all the proposals."""

    def __init__(self, density: Density) -> None:
        self._density = density
        self._parts: list[Student] = []
        self._counts: list[int] = []
        self.states: list[State] = []  # without the draws that rounding spoilt, which weigh nothing

    @property
    def points(self) -> Array:
        return np.array([state.u for state in self.states])

    def draw(self, proposal: Proposal, size: int, rng: np.random.Generator) -> None:
        for k, count in Counter(evenly(proposal.shares, size, rng).tolist()).items():
            self._parts.append(proposal.parts[k])
            self._counts.append(count)
            self.states += filter(None, map(self._density.state, self._parts[-1].draw(count, rng)))

    def weigh(self) -> tuple[Array, float]:
        """Return weights that sum to 1, and the logarithm of the evidence."""
        drawn_from = Proposal(self._parts, self._counts).log_density(self.points)
        logs = -np.array([state.value for state in self.states]) - drawn_from
        log_total = float(np.logaddexp.reduce(logs))
        return np.exp(logs - log_total), log_total - log(sum(self._counts))


def _effective_size(weights: Array) -> float:
    """Return how many equally weighted draws would be as precise."""
    return float(weights.sum() ** 2 / (weights**2).sum())


def _first_proposal(modes: Sequence[Mode]) -> Proposal:
    """Laplace's approximation can misjudge a mode's mass, so half the draws are shared equally."""
    parts = [Student(mode.point.x, mode.covariance) for mode in modes]
    shares = (special.softmax([mode.log_evidence for mode in modes]) + 1 / len(modes)) / 2
    if (prior := modes[0].density.weak) is None:
        return Proposal(parts, shares)
    wide = Student(prior.mean, prior.covariance)
    return Proposal([*parts, wide], [*(1 - PRIOR_SHARE) * shares, PRIOR_SHARE])


def _fitted_proposal(modes: Sequence[Mode], U: Array, weights: Array) -> Proposal:
    """Slice the draws along the last parameter, which is the noise if that is free.

    Few draws give a poor covariance. So the nearest mode counts as one more for each parameter.
    """
    order = np.argsort(U[:, -1])
    U, weights = U[order], weights[order]
    slices = np.searchsorted(EDGES, np.cumsum(weights) - weights / 2)
    peaks = [Student(mode.point.x, mode.covariance) for mode in modes]
    parts = []
    for k in np.unique(slices):
        points, w = U[slices == k], weights[slices == k]
        if (share := float(w.sum())) < 0.001:
            continue
        mean = w @ points / share
        scatter = (points - mean).T * w @ (points - mean) / share
        nearest = max(peaks, key=lambda peak: float(peak.log_density(mean)))
        trust = 1 / (1 + len(mean) / _effective_size(w))
        centre = trust * mean + (1 - trust) * nearest.centre
        parts.append(Student(centre, trust * scatter + (1 - trust) * nearest.covariance))
    return Proposal(parts, np.ones(len(parts)))


def _chain(
    density: Density, state: State, proposal: Proposal, steps: int, rng: np.random.Generator
) -> list[State]:
    """Run a Metropolis chain whose moves, if all were accepted, would draw from the proposal.

    The chance of accepting one is then the ratio of the new importance weight to the old.
    """

    def log_weight(state: State) -> float:
        return -state.value - float(proposal.log_density(state.u))

    chain, size, current = [], FIRST_SIZE, log_weight(state)
    for step in range(steps):
        jumps = step % JUMP_EVERY == 0
        new = density.state(proposal.jump(rng) if jumps else proposal.step(state.u, size, rng))
        offered = log_weight(new) if new else -np.inf
        accepted = log(rng.random()) < offered - current
        if new and accepted:
            state, current = new, offered
        if not jumps:  # where steps are refused, shorten them
            size = min(size * np.exp((accepted - ACCEPTANCE) / np.sqrt(8 + step)), 1.0)
        chain.append(state)
    return chain

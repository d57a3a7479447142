"""Switch off each rule of the search in turn, and measure what is lost.

    python benchmarks/ablation.py [--designs DIR]

A miss is a fit more than 0.1 above the lowest NLL that any variant found for the problem.
"""

import argparse
from collections.abc import Iterator
from math import inf
from typing import Any
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

import gpcore
from gpbook.study import emulation, load_problems, unseen
from gpcore.estimation import descent, extended, search, starts
from gpcore.estimation.search import Search
from gpcore.kernels import Matern

Case = tuple[Any, Any, dict[str, Any]]

RULES: dict[str, tuple[Any, str, Any]] = {
    "nothing": (search, "ROUGH", search.ROUGH),
    "2: the grid": (starts, "grid", lambda objective, _: [objective.space.encode(0.0, 1e-4)]),
    "2: three noise levels": (starts, "NOISE_RATIOS", (1e-4,)),
    "2: random starts": (starts, "default_count", lambda n, free: 0),
    "3: the longest step": (descent, "LONGEST_STEP", 100.0),
    "4, 5: known places": (search, "NEAR", 0.0),
    "4: ignored inputs count as equal": (search, "IGNORED", inf),
    "4: hopeless descents": (search, "HOPE", inf),
    "5: stop on repeats": (search, "REPEATS", (inf, 0)),
    "5: stop when blocked": (Search, "_is_futile", lambda self, best: False),
    "7: limits": (Search, "_try_limits", lambda self, run: run),
    "8: 32 digits": (extended, "needed", lambda objective, run: False),
    "9: jitter": (Search, "_with_least_jitter", lambda self: None),
    "9: less jitter": (Search, "_less_jitter", lambda self, point: None),
}


def cases(designs: str | None) -> Iterator[Case]:
    """The paper's problems, then new designs of the book's functions and of unseen ones."""
    yield from ((p.X, p.y, {"noise": 0}) for p in load_problems(designs))
    rng = np.random.default_rng(7)
    for name, f in (emulation.FUNCTIONS | unseen.FUNCTIONS).items():
        few, more = (emulation.sample(name, f, k * f.d, seed=7) for k in (4, 8))
        yield few.X, few.y, {"noise": 0}
        yield more.X, more.y + 0.1 * more.y.std() * rng.standard_normal(len(more.y)), {}
    for _ in range(40):  # a slow wave and a fast one, which may pass for noise
        x = rng.uniform(0, 10, 25)
        y = np.sin(0.6 * x) + 0.4 * np.sin(3 * x) + 0.2 * rng.standard_normal(25)
        yield x, y, {"noise": "estimate", "kernel": "squared_exponential"}
    for _ in range(5):  # at the limit of 16 digits; only the first kernel has a form in 32
        x = rng.random(25)
        yield x[:12], np.sin(6 * x[:12]), {"noise": 0, "kernel": "squared_exponential"}
        yield x, np.sin(6 * x), {"noise": 0, "kernel": Matern(7.2)}
        x = np.r_[x, x[0] + 1e-9]
        yield x, np.sin(6 * x), {"noise": 0, "kernel": Matern(2.2)}


def measure(case: Case) -> tuple[float, int, bool]:
    try:
        gp = gpcore.fit(*case[:2], **case[2])
    except ValueError:
        return inf, 0, False
    unused = any("no detectable effect" in caution for caution in gp.report.cautions)
    return np.nan if gp.report.status == "no_maximum" else gp.nll, gp.report.n_evaluations, unused


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--designs", help="a folder with the paper's own designs")
    problems, results = list(cases(parser.parse_args().designs)), []
    for target, name, value in RULES.values():
        with threadpool_limits(1), mock.patch.object(target, name, value):
            results.append([measure(case) for case in problems])
    nlls, counts, unused = np.array(results).transpose(2, 0, 1)
    misses = (nlls > np.fmin.reduce(nlls) + 0.1).sum(axis=1)
    print(f"{len(problems)} problems\n{'switched off':34}misses  evaluations  unused input named")
    for k, rule in enumerate(RULES):
        print(f"{rule:34}{misses[k]:6}{counts[k].mean():13.0f}{unused[k].sum():20.0f}")


if __name__ == "__main__":
    main()

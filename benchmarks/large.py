"""Time default fits of many points, beside libKriging and scikit-learn.

    python benchmarks/large.py [--n 1500]    # needs pylibkriging for that column
    python benchmarks/large.py --alone       # one fit of 10,000 points: about 5 GB of memory

Each fit runs in a process of its own on one BLAS thread, and its processor time is measured.
The exit status is 1 if a target is missed.
"""

import argparse
import json
import signal
import subprocess
import sys
import tempfile
import time
import tracemalloc
from importlib.util import find_spec
from math import inf, nan
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

NOISES = (0.0, 0.05)  # as a share of the standard deviation of y
PATIENCE = 5  # a peer is stopped after this many times gpcore's time


def worker(library: str, file: str, limit: str) -> None:
    import gpcore

    X, y = np.load(file).values()
    if library != "gpcore":
        from gpbook.study.peers import adapters

        getattr(adapters, library)(X[:20], y[:20])  # imports are not timed
    signal.setitimer(signal.ITIMER_PROF, float(limit))  # ends the process; 0 is never
    with threadpool_limits(1):
        start = time.process_time()
        found = gpcore.fit(X, y) if library == "gpcore" else getattr(adapters, library)(X, y)
        seconds = time.process_time() - start
    print(json.dumps([seconds, found.nll, found.report.status if library == "gpcore" else ""]))


def timed(library: str, file: Path, limit: float = 0) -> tuple[float, float, str]:
    command = [sys.executable, __file__, "--worker", library, str(file), str(limit)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode == -signal.SIGPROF:
        return inf, nan, ""
    if done.returncode:
        print(f"{library} failed: {done.stderr.splitlines()[-1:]}")
        return nan, nan, ""
    seconds, nll, status = json.loads(done.stdout.splitlines()[-1])
    return seconds, nll, status


def compare(n: int, scratch: Path) -> bool:
    """Use every third of the functions that played no part in gpcore's development."""
    from gpbook.study.problems.unseen import FUNCTIONS

    peers = ["scikit_learn", *["libkriging"] * bool(find_spec("pylibkriging"))]
    print("function, inputs, noise: seconds, NLL, status; the others' times over ours")
    met = True
    for name, f in list(FUNCTIONS.items())[::3]:
        for noise in NOISES:
            rng, file = np.random.default_rng(0), scratch / "data.npz"
            U = rng.random((n, f.d))  # the peers' defaults suit data in standard units
            y = f(f.from_unit(U))
            np.savez(file, U, (y - y.mean()) / y.std() + noise * rng.standard_normal(n))
            seconds, nll, status = timed("gpcore", file)
            ratios = {peer: timed(peer, file, PATIENCE * seconds)[0] / seconds for peer in peers}
            good = all(ratio > 1 for ratio in ratios.values())
            met &= good
            others = "".join(
                f", {peer} " + (f"over {PATIENCE}" if ratio == inf else f"{ratio:.1f}")
                for peer, ratio in ratios.items()
            )
            print(
                f"{name}, {f.d}, {noise}: {seconds:.1f}, {nll:.3f}, {status}"
                f"{others}{'' if good else '  MISSED'}",
                flush=True,
            )
    return met


def alone(n: int) -> bool:
    from run import data, evaluation

    import gpcore
    from gpcore.kernels import Matern

    with threadpool_limits(1):
        tracemalloc.start()
        start = time.process_time()
        gp = gpcore.fit(*data(n, 8))
        seconds = time.process_time() - start
        arrays, report = tracemalloc.get_traced_memory()[1] / (8 * n**2), gp.report
        tracemalloc.stop()
        del gp
        function = evaluation(n, 8, Matern())
        start = time.process_time()
        function()
        ratio = seconds / (time.process_time() - start)
    print(f"n = {n}, d = 8: {report.status} with the {report.solver} solver in {seconds:.0f} s")
    print(f"the time of {ratio:.1f} evaluations (target 20), and {arrays:.1f} arrays (target 6)")
    return ratio <= 20 and arrays <= 6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--n", type=int, help="the number of points")
    parser.add_argument("--alone", action="store_true", help="one very large fit, and no peers")
    parser.add_argument("--worker", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.worker:
        worker(*arguments.worker)
        return 0
    if arguments.alone:
        return int(not alone(arguments.n or 10_000))
    with tempfile.TemporaryDirectory() as scratch:
        return int(not compare(arguments.n or 1500, Path(scratch)))


if __name__ == "__main__":
    sys.exit(main())

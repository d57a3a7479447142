"""Time default fits in this checkout and in an earlier commit, in turns.

    python benchmarks/against.py COMMIT

Each turn is a process of its own on one BLAS thread, and the least processor time counts.
"""

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from problems import NOISE, observed, simulators

ROOT = Path(__file__).resolve().parents[1]
TURNS = 3
WORKER = """
import pickle, sys, time, gpcore
gpcore.fit(range(30), [k % 7 for k in range(30)])  # imports are not timed
for cases in pickle.load(open(sys.argv[1], "rb")):
    start = time.process_time()
    for X, y in cases:
        gpcore.fit(X, y)
    print(time.process_time() - start)
"""


def timed(folder: Path, file: Path) -> list[float]:
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", WORKER, str(file)]  # -c imports from the working folder first
    printed = subprocess.check_output(command, cwd=folder, env=os.environ | threads)
    return [float(line) for line in printed.split()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit")
    commit, rng = parser.parse_args().commit, np.random.default_rng(0)
    groups = {}
    for name, level in (("exact", 0), ("noisy", NOISE)):
        groups[f"10 points per input, {name}"] = [
            observed(f, rng.random((10 * d, d)), level, rng)[:2] for f, d in simulators()
        ]
        groups[f"1,500 points, {name}"] = [
            observed(f, rng.random((1500, d)), level, rng)[:2] for f, d in list(simulators())[4::5]
        ]
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "cases.pickle")
        file.write_bytes(pickle.dumps(list(groups.values())))
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit, "gpcore"])
        subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        turns = [[timed(folder, file) for folder in (ROOT, Path(scratch))] for _ in range(TURNS)]
    for name, (now, before) in zip(groups, np.min(turns, axis=0).T, strict=True):
        print(f"{name:32}{now:6.2f} s, {now / before:.2f} times that of {commit}")


if __name__ == "__main__":
    main()

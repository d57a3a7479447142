"""Run many fits, in parallel, keeping each result as soon as it exists."""

import math
import time
from collections.abc import Generator, Iterable
from contextlib import ExitStack, closing
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple, Protocol

import joblib
import numpy as np
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from gpbook.study.problems import Problem
from gpbook.study.problems.functions import Array
from gpbook.study.running.records import Estimate, Key, Record, appending, environment, read_records

_Fitted = tuple[Record, dict[str, str]]  # with the details of its environment


class Method(Protocol):
    """Any picklable value that fits data. Its name must spell out every setting."""

    @property
    def name(self) -> str: ...

    @property
    def version(self) -> str: ...

    def __call__(self, X: Array, y: Array, seed: int) -> Estimate: ...


class Task(NamedTuple):
    """One fit to do."""

    problem: Problem
    method: Method
    seed: int = 0

    @property
    def key(self) -> Key:
        problem, method = self.problem, self.method
        return problem.name, problem.fingerprint, method.name, str(method.version), int(self.seed)


def run(
    tasks: Iterable[Task],
    path: str | Path | None = None,
    *,
    known: Iterable[Record] = (),
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool = True,
) -> list[Record]:
    """One record for each task, in the order of the tasks.

    A fit found in the file `path` or among the `known` records is reused. Every other is added to
    `path` as it finishes, so that a killed run resumes where it stopped. `workers` is a number of
    processes (-1 for one per core); `scheduler` is the address of a Dask scheduler to use instead.
    There, a fit that keeps killing its workers becomes a failed record.
    """
    if workers == 0:
        raise ValueError("workers must be at least 1, or -1 for one per core.")
    tasks = list(tasks)
    done = {record.key: record for record in known}
    if path is not None and Path(path).exists():
        done |= {record.key: record for record in read_records(path)}
    missing = {task.key: task for task in tasks if task.key not in done}
    for problem, _, method, version, _ in missing:
        if problem.startswith("#") or not (problem + method + version).isprintable():
            raise ValueError(
                f"Cannot record {method!r} on {problem!r}: names must be printable, and a "
                "problem's name may not begin with #."
            )
    if missing:
        with ExitStack() as stack:
            todo = list(missing.values())
            fits = _on_cluster(todo, scheduler) if scheduler else _on_this_machine(todo, workers)
            stack.enter_context(closing(fits))
            add = stack.enter_context(appending(Path(path))) if path is not None else None
            total = len({task.key for task in tasks})
            bar = stack.enter_context(
                tqdm(
                    desc=Path(path).stem if path else None,
                    total=total,
                    initial=total - len(missing),
                    unit="fit",
                    disable=not progress,
                )
            )
            for record, details in fits:
                if add is not None:
                    add(record, details)
                done[record.key] = record
                bar.update()
    return [done[task.key] for task in tasks]


def _on_this_machine(tasks: list[Task], workers: int) -> Generator[_Fitted, None, None]:
    # The limit sets VECLIB_MAXIMUM_THREADS too: threadpoolctl cannot limit macOS's Accelerate.
    with joblib.parallel_config(backend="loky", n_jobs=workers, inner_max_num_threads=1):
        # Batches of one, in any order: no finished fit waits in memory for a slower one.
        parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1)
        yield from parallel(map(joblib.delayed(_fit), tasks))


def _on_cluster(tasks: list[Task], scheduler: str) -> Generator[_Fitted, None, None]:
    try:
        from gpbook.study.running.cluster import Job, Killed, spread
    except ModuleNotFoundError as error:
        raise ImportError(
            f"A Dask cluster needs the 'dask' extra ({error.name} is not installed). Install "
            "gpcore again with it: in a checkout, pip install '.[dask]'."
        ) from error

    jobs = [
        Job(f"{task.method.name} on {task.problem.name} (seed {task.seed})", partial(_fit, task))
        for task in tasks
    ]
    methods = list({task.method.name: task.method for task in tasks}.values())
    with closing(spread(scheduler, jobs, partial(_check_worker, methods))) as results:
        for index, result in results:
            task = tasks[index]
            if isinstance(result, Killed):
                failure = Estimate(math.inf, status=f"failed: {result.reason}")
                result = _record(task, failure, math.nan, 0.0, result.checked)
            if result[0].key != task.key:
                raise RuntimeError(
                    f"A Dask worker has version {result[0].version} of {result[0].method}, and "
                    f"this machine version {task.method.version} of {task.method.name}. Install "
                    "the same code on every machine, and restart the workers."
                )
            yield result


def _check_worker(methods: list[Method]) -> tuple[str, dict[str, str]]:
    """A worker's environment. To receive `methods` at all, it must import what they need."""
    return environment()


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()  # finding the libraries is slow, so do it once per process


def _fit(task: Task) -> _Fitted:
    problem, error = task.problem, math.nan
    # One BLAS thread everywhere: sums split between threads round differently.
    with _thread_pools().limit(limits=1):
        started = time.process_time()
        try:
            estimate = task.method(problem.X, problem.y, task.seed)
            if not math.isfinite(estimate.nll) and not estimate.status.startswith("failed"):
                raise ArithmeticError(f"the NLL is {estimate.nll}")
            if problem.held_out is not None and estimate.predict is not None:
                x, observed = problem.held_out
                with np.errstate(all="ignore"):
                    error = float(estimate.predict(x[None, :])[0] - observed)
        except (MemoryError, ImportError, OSError):
            raise  # the machine's fault, which must not be stored as the method's
        except Exception as failure:
            reason = " ".join(f"{type(failure).__name__}: {failure}".split())
            estimate = Estimate(math.inf, status=f"failed: {reason[:200]}")
        seconds = getattr(estimate, "seconds", time.process_time() - started)
    return _record(task, estimate, error, seconds, environment())


def _record(
    task: Task, estimate: Estimate, error: float, seconds: float, where: tuple[str, dict[str, str]]
) -> _Fitted:
    digest, details = where
    record = Record(
        *task.key,
        status=" ".join(estimate.status.split()),
        nll=estimate.nll,
        mean=estimate.mean,
        variance=estimate.variance,
        lengthscales=tuple(estimate.lengthscales),
        y_std=float(task.problem.y.std()),
        error=error,
        evaluations=estimate.evaluations,
        seconds=seconds,
        run_nlls=tuple(nll for nll, _ in estimate.trace),
        run_seconds=tuple(seconds for _, seconds in estimate.trace),
        environment=digest,
    )
    # Round now as the file will, so that a fresh record equals its stored copy.
    return Record.from_line(record.to_line()), details

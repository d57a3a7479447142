"""Run jobs on a Dask cluster, and tell a job that kills its workers from a cluster that is broken.

Dask blames a worker's death on all that was queued there, and waits for ever for new workers. So
the queue is kept here, and each job is sent to a named worker:

1. A new worker first runs a check, which imports what the jobs need.
2. The jobs of a worker that dies go to the back of the queue, and then get a worker to themselves.
3. A job is given up when `DEATHS` workers have died under it.
"""

import asyncio
import pickle
import sys
import time
from collections import Counter, deque
from collections.abc import Awaitable, Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import Any, NamedTuple

import cloudpickle
from distributed import Client, KilledWorker
from tqdm import tqdm

DEATHS = 3
# In seconds. A nanny restarts its worker in a few.
WAIT_FOR_WORKERS = 30.0
WAIT_FOR_SCHEDULER = 30.0
_POLL = 0.2
_RESUME = "and repeat the run: it resumes from its file of records."


class Job(NamedTuple):
    """Something picklable to call, with its name for messages."""

    name: str
    call: Callable[[], Any]


class Killed(NamedTuple):
    """Stands for the result of a job that kills its workers."""

    reason: str
    checked: Any  # what the check returned on the last of those workers


def spread(
    address: str, jobs: Sequence[Job], check: Callable[[], Any]
) -> Generator[tuple[int, Any], None, None]:
    """Yield each job's index and result as it finishes. Every worker calls `check` first."""
    try:
        client = Client(address, set_as_default=False)
    except OSError as error:
        raise OSError(
            f"No Dask scheduler answers at {address}. Check the address, and that "
            "'dask scheduler' is running."
        ) from error
    with client:
        yield from _Dispatcher(client, address, jobs, check).results()


class _Sealed:
    """Makes its call when it is unpickled.

    Sent as bytes, it asks no import of the scheduler, and an import that fails on a worker comes
    back as an ordinary exception.
    """

    def __init__(self, call: Callable[[], Any]) -> None:
        self.call = call

    def __reduce__(self) -> tuple[Callable[[], Any], tuple[()]]:
        return self.call, ()


class _Attempt(NamedTuple):
    job: int | None  # its index; None for the check
    worker: str
    remote: Any  # Dask's future


class _Dispatcher:
    def __init__(
        self, client: Any, address: str, jobs: Sequence[Job], check: Callable[[], Any]
    ) -> None:
        self.client, self.address, self.jobs, self.check = client, address, jobs, check
        self.queue = deque(range(len(jobs)))
        self.attempts: dict[Future[Any], _Attempt] = {}
        self.deaths: Counter[int | None] = Counter()
        self.checked: dict[str, Any] = {}  # by worker
        self.threads: dict[str, int] = {}  # by worker, for those that take work
        self.paused: dict[str, float] = {}  # by worker, since when
        self.empty_since: float | None = None
        self.demand: Any = None

    def results(self) -> Iterator[tuple[int, Any]]:
        next_look = 0.0
        while self.queue or any(a.job is not None for a in self.attempts.values()):
            if time.monotonic() >= next_look:
                yield from self._look_at_workers()
                next_look = time.monotonic() + _POLL
            self._hand_out()
            if self.attempts:
                wait(self.attempts, _POLL, FIRST_COMPLETED)
            elif self.queue:
                time.sleep(_POLL)
            yield from self._collect()

    def _hand_out(self) -> None:
        held: dict[str, list[int | None]] = {worker: [] for worker in self.threads}
        for attempt in self.attempts.values():
            held.get(attempt.worker, []).append(attempt.job)
        # A second job for each thread hides the round trip. Near the end it would idle the others.
        depth = 2 if len(self.queue) > 4 * sum(self.threads.values()) else 1
        for worker, indices in held.items():
            if worker not in self.checked:
                if self.queue and not indices:
                    self._submit(None, worker)
                continue
            while self.queue and len(indices) < depth * self.threads[worker]:
                if indices and any(self.deaths[i] for i in [*indices, self.queue[0]]):
                    break
                indices.append(self.queue.popleft())
                self._submit(indices[-1], worker)

    def _submit(self, index: int | None, worker: str) -> None:
        sealed = cloudpickle.dumps(_Sealed(self.check if index is None else self.jobs[index].call))
        try:
            remote = self.client.submit(pickle.loads, sealed, workers=[worker], pure=False)
        except Exception:
            self._require_scheduler()
            raise
        self.attempts[self._in_background(lambda: remote)] = _Attempt(index, worker, remote)

    def _collect(self) -> Iterator[tuple[int, Any]]:
        """Take in what has finished. Results come first, so that no error costs a finished job."""
        finished = [future for future in self.attempts if future.done()]
        for future in [f for f in finished if not f.cancelled() and f.exception() is None]:
            index, worker, _ = self.attempts.pop(future)
            if index is None:
                self.checked[worker] = future.result()
                self.deaths[None] = 0
            else:
                yield index, future.result()
        for future in [f for f in finished if f in self.attempts]:
            error = CancelledError() if future.cancelled() else future.exception()
            if not isinstance(error, KilledWorker):
                raise self._explain(self.attempts[future], error) from error
            yield from self._note_death(future)

    def _explain(self, attempt: _Attempt, error: BaseException | None) -> Exception:
        self._require_scheduler()
        if isinstance(error, CancelledError):
            return self._lost("it was restarted, or cancelled the work")
        where = f"The Dask worker at {attempt.worker}"
        if isinstance(error, ImportError):
            return ImportError(
                f"{where} cannot import what the fits need: {error}. Give every worker the "
                "same gpcore, with its 'dask' extra (in a checkout, pip install '.[dask]'), and "
                f"any module of your own. Then restart the workers, {_RESUME}"
            )
        kind = next((k for k in (MemoryError, OSError) if isinstance(error, k)), RuntimeError)
        return kind(
            f"{where} failed while {self._activity(attempt.job)}: {type(error).__name__}: "
            f"{error}. Repair or remove that worker, {_RESUME}"
        )

    def _activity(self, index: int | None) -> str:
        return "loading the methods" if index is None else f"running {self.jobs[index].name}"

    def _note_death(self, future: Future[Any]) -> Iterator[tuple[int, Any]]:
        index, worker, remote = self.attempts.pop(future)
        future.cancel()
        remote.release()
        self.deaths[index] += 1
        _tell(f"The Dask worker at {worker} died before it finished {self._activity(index)}.")
        if self.deaths[index] < DEATHS:
            if index is not None:
                self.queue.append(index)
        elif index is not None:
            yield index, Killed(f"{DEATHS} Dask workers died running it", self.checked[worker])
        else:
            raise RuntimeError(
                f"{DEATHS} Dask workers in a row died while loading the methods, before any fit. "
                f"Their logs say why. Correct their installation or memory limit, {_RESUME}"
            )

    def _look_at_workers(self) -> Iterator[tuple[int, Any]]:
        try:
            self.threads = self._ask("ncores_running")
            alive = self._ask("ncores")
        finally:
            yield from self._collect()
        for future in [f for f, attempt in self.attempts.items() if attempt.worker not in alive]:
            yield from self._note_death(future)
        self.threads = {w: n for w, n in self.threads.items() if w in alive}
        self.checked = {w: result for w, result in self.checked.items() if w in alive}
        now = time.monotonic()
        self.paused = {w: self.paused.get(w, now) for w in alive if w not in self.threads}
        needed = {a.worker for a in self.attempts.values()} if self.threads else self.paused
        for worker, since in self.paused.items():
            if worker in needed and now - since > WAIT_FOR_WORKERS:
                raise TimeoutError(
                    f"The Dask worker at {worker} has been paused for {WAIT_FOR_WORKERS:g} s, as "
                    f"happens when it is short of memory. Raise its --memory-limit, {_RESUME}"
                )
        if alive or not self.queue:
            self.empty_since = self.demand = None
        else:
            self._wait_for_workers(now)

    def _wait_for_workers(self, now: float) -> None:
        empty = f"The Dask scheduler at {self.address} has no workers"
        if self.empty_since is None:
            self.empty_since = now
            self.demand = self.client.submit(int, pure=False)  # wakes an adaptive cluster
            _tell(f"{empty}. Waiting up to {WAIT_FOR_WORKERS:g} s for one.")
        elif now - self.empty_since > WAIT_FOR_WORKERS:
            cause = f"none joined in {WAIT_FOR_WORKERS:g} s"
            if suspects := [index for index in self.queue if self.deaths[index]]:
                activity = self._activity(suspects[-1])
                cause = f"the last died before it finished {activity}, and {cause}"
            raise TimeoutError(
                f"{empty}: {cause}. Start some with 'dask worker {self.address}', which also "
                f"restarts those that die, {_RESUME}"
            )

    def _ask(self, question: str) -> dict[str, int]:
        """Ask the scheduler, without waiting out Dask's attempts to reconnect."""
        self._require_scheduler()
        answer = self._in_background(getattr(self.client.scheduler, question))
        deadline = time.monotonic() + WAIT_FOR_SCHEDULER
        try:
            while not wait([answer], _POLL).done:
                self._require_scheduler()
                if time.monotonic() > deadline:
                    raise self._lost(f"it has not answered for {WAIT_FOR_SCHEDULER:g} s")
        finally:
            answer.cancel()
        if isinstance(answer.exception(), OSError):
            raise self._lost("the connection closed") from answer.exception()
        return dict(answer.result())

    def _in_background(self, start: Callable[[], Awaitable[Any]]) -> Future[Any]:
        """Await on the client's thread. Dask's blocking calls can outlast a worker or scheduler."""

        async def outcome() -> Any:
            return await start()

        return asyncio.run_coroutine_threadsafe(outcome(), self.client.loop.asyncio_loop)

    def _require_scheduler(self) -> None:
        if self.client.status != "running":
            raise self._lost("the connection closed")

    def _lost(self, how: str) -> ConnectionError:
        return ConnectionError(
            f"Lost the Dask scheduler at {self.address}: {how}. Start it and its workers again, "
            f"{_RESUME}"
        )


def _tell(message: str) -> None:
    tqdm.write(message, file=sys.stderr)  # above the progress bar, if there is one

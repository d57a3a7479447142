"""Show the progress of long work."""

import sys
import time
from collections.abc import Callable

Progress = Callable[[int, int], object]  # is told the steps that are done, and their total

QUIET_SECONDS = 3.0


class Notice:
    """Counts the steps on standard error, once they have taken a while."""

    def __init__(self, label: str) -> None:
        self.label, self.start = label, time.monotonic()

    def __call__(self, done: int, total: int) -> None:
        if (elapsed := time.monotonic() - self.start) > QUIET_SECONDS:
            end = "\r" if done < total and sys.stderr.isatty() else "\n"
            print(f"{self.label} {done} of {total}, {elapsed:.0f} s", end=end, file=sys.stderr)

"""A limit on what one cell may show, so that an endless loop cannot freeze the lab's page."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

# A cell may show any one of these, or a mixture.
MOST_WRITES, MOST_CHARACTERS = 2_000, 100_000
MOST_DISPLAYS, MOST_DISPLAYED_CHARACTERS = 200, 10_000_000
NOTE = (
    "\nThis cell has shown as much as the lab allows, and the rest is hidden. "
    "If it does not end, press the Stop button (■) above the notebook.\n"
)


class OutputLimit:
    """Takes the place of the kernel's ways to show something. The cell itself runs on."""

    def __init__(self, shell: Any, stdout: Any, stderr: Any) -> None:
        self._used = 0.0  # the share of its allowance that the running cell has had
        self._warn = stderr.write
        for stream in (stdout, stderr):
            stream.write = self._limit_text(stream.write)
        for name in ("publish", "clear_output"):
            setattr(shell.display_pub, name, self._limit_displays(getattr(shell.display_pub, name)))
        shell.events.register("pre_run_cell", self._reset)

    def _reset(self, *_: Any) -> None:
        self._used = 0.0

    def _spend(self, share: float) -> None:
        self._used += share
        if self._used >= 1:
            self._warn(NOTE)

    def _limit_text(self, write: Callable[[str], Any]) -> Callable[[str], int]:
        def limited(text: str) -> int:
            if self._used < 1:
                write(text[:MOST_CHARACTERS])
                self._spend(max(1 / MOST_WRITES, len(text) / MOST_CHARACTERS))
            return len(text)

        return limited

    def _limit_displays(self, show: Callable[..., None]) -> Callable[..., None]:
        def limited(*arguments: Any, **options: Any) -> None:
            if self._used < 1:
                show(*arguments, **options)
                size = len(str((arguments, options)))
                self._spend(max(1 / MOST_DISPLAYS, size / MOST_DISPLAYED_CHARACTERS))

        return limited

"""A pytest plugin that makes nbval compare figures, which it would otherwise skip."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

import pytest

from gpbook.site.figures import TAG, differences

_MOST_LINES = 12


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: Any) -> Generator[None, None, None]:
    """After nbval has run a cell and passed it, compare its figures with the stored ones."""
    yield
    if getattr(item, "test_outputs", None) is None:
        return
    tags = item.cell.metadata.get("tags", [])
    if found := differences(item.cell.outputs, item.test_outputs, tags):
        if len(found) > _MOST_LINES:
            found[_MOST_LINES:] = [f"and {len(found) - _MOST_LINES} more differences"]
        advice = (
            f"If the change is meant, run `make notebooks ARGS={item.path.stem}` and look at the "
            f"new figure. If it plots timings or rounding noise, see {TAG} in CONTRIBUTING.md."
        )
        # nbval prints the cell's source next, and the traceback last, where it is seen.
        item.raise_cell_error("A figure differs from the stored one", "\n".join([*found, advice]))

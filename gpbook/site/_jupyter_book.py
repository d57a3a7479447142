"""Jupyter Book's command, on several cores: ``python -m gpbook.site._jupyter_book JOBS ...``."""

from __future__ import annotations

import gc
import sys
from typing import Any

# One numbers the chapters once all have been read, and the other acts only on LaTeX.
_SAFE_BUT_UNDECLARED = {"sphinx_multitoc_numbering", "sphinx_jupyterbook_latex"}


def main(jobs: int, arguments: list[str]) -> None:
    """Run the command with Sphinx's parallel jobs, for which it has no option."""
    # Sphinx keeps nearly all that it allocates, so frequent searches for garbage only take time.
    gc.set_threshold(200_000)

    import jupyter_book.sphinx
    from jupyter_book.cli.main import main as command
    from sphinx.application import Sphinx

    class ParallelSphinx(Sphinx):
        def build(self, *args: Any, **kwargs: Any) -> None:
            for name in _SAFE_BUT_UNDECLARED & self.extensions.keys():
                self.extensions[name].parallel_read_safe = True
            # Otherwise Sphinx would go on with one job, but its warning would fail the build.
            extensions = self.extensions.values()
            if all(e.parallel_read_safe and e.parallel_write_safe for e in extensions):
                self.parallel = jobs
            super().build(*args, **kwargs)

    jupyter_book.sphinx.Sphinx = ParallelSphinx
    try:
        command(arguments, prog_name="jupyter-book")
    finally:
        gc.freeze()  # spares a last search on the way out


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])

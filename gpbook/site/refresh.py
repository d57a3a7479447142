"""Rerun notebooks and store their outputs in place: ``python -m gpbook.site.refresh NAME...``."""

from __future__ import annotations

import argparse
import sys
import time
from pathlib import Path

from gpbook.site import BookError
from gpbook.site.execute import complaints, execute, write
from gpbook.site.notebook import source_root
from gpbook.site.numbering import renumber


def main(arguments: list[str] | None = None) -> int:
    """Refresh and renumber the named notebooks, or all. One that fails or warns is left alone."""
    parser = argparse.ArgumentParser(prog="python -m gpbook.site.refresh", description=__doc__)
    parser.add_argument("notebooks", nargs="*", help="names or paths; by default, all")
    names = parser.parse_args(arguments).notebooks
    known = {path.stem: path for path in sorted((source_root() / "notebooks").glob("*.ipynb"))}
    paths = [known.get(name, Path(name)) for name in names or known]
    for path in paths:
        if not path.is_file():
            parser.error(f"no notebook {str(path)!r}; choose from {', '.join(known)}")

    stored = []
    for path in paths:
        started = time.monotonic()
        try:
            notebook = execute(path, {})
            if found := complaints(notebook):
                raise BookError("\n".join([f"{path.name} wrote to the error stream:", *found]))
        except BookError as error:
            print(error, file=sys.stderr)
            continue
        write(notebook, path)
        stored.append(path)
        seconds, size = time.monotonic() - started, path.stat().st_size / 1000
        print(f"{path.stem}: {seconds:.0f} s, {size:.0f} kB", flush=True)
    for problem in renumber(source_root(), stored):
        print(problem, file=sys.stderr)
    return 0 if stored == paths else 1


if __name__ == "__main__":
    sys.exit(main())

"""A user's methods: each function ``fit_NAME(X, y, seed)`` in a file of theirs."""

import ast
import hashlib
import inspect
import io
import math
import sys
import time
import traceback
import types
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from importlib.util import decode_source
from pathlib import Path
from typing import Any

import numpy as np

from gpbook.study.methods.estimate import Estimate
from gpbook.study.precision.profiled import score
from gpbook.study.problems.functions import Array
from gpbook.study.running.records import Record

PREFIX = "own/"
PRINTED = "returned, and printed: "
_Sources = tuple[tuple[Path, str], ...]
MISREPORTED = 0.1  # of NLL: ten times the error of the score itself


@dataclass(frozen=True)
class Timed(Estimate):
    """An estimate with its method's CPU time, which leaves out the time taken to score it."""

    seconds: float = math.nan


@dataclass(frozen=True)
class OwnMethod:
    """One function of the file. It carries the text of its code, so any worker runs the same."""

    function: str
    sources: _Sources = field(repr=False)

    @property
    def path(self) -> Path:
        return self.sources[-1][0]

    @cached_property
    def version(self) -> str:
        """A digest of the code, so that no record outlives an edit."""
        return hashlib.sha256("".join(text for _, text in self.sources).encode()).hexdigest()[:12]

    @property
    def name(self) -> str:
        return PREFIX + self.function.removeprefix("fit_")

    def __call__(self, X: Array, y: Array, seed: int) -> Timed:
        """Run the function, and score its length scales. Any NLL that it reports is the trace."""
        function = getattr(_module(self.sources), self.function)
        started = time.process_time()
        try:
            with _captured() as printed:
                result = function(X.copy(), y.copy(), seed)
        except (MemoryError, ImportError):
            raise  # the machine's fault
        except (Exception, SystemExit) as error:
            seconds = time.process_time() - started
            return Timed(math.inf, status=f"failed: {_where(error, self.path)}", seconds=seconds)
        seconds = time.process_time() - started

        given = result if isinstance(result, Estimate) else Estimate(math.nan, result)
        try:
            scored = score(X, y, _numbers(given.lengthscales))
            reported, evaluations = float(given.nll), int(given.evaluations)
        except (TypeError, ValueError) as error:
            return Timed(math.inf, status=f"failed: {error}", seconds=seconds)
        first_line = printed.getvalue().strip().partition("\n")[0]
        return Timed(
            scored.nll,
            scored.lengthscales,
            scored.variance,
            scored.mean,
            status=PRINTED + first_line[:150] if first_line else "returned",
            evaluations=evaluations,
            trace=() if math.isnan(reported) else [(reported, seconds)],
            predict=scored.predict,
            seconds=seconds,
        )


def load_methods(file: str | Path) -> list[OwnMethod]:
    """The methods that a file defines, in its order."""
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise ValueError(f"methods must name a Python file, and there is no file {path}.")
    try:
        sources = tuple(_with_its_imports(path, set()))
        module = _module(sources)
    except (Exception, SystemExit) as error:
        raise ValueError(f"{path.name} could not be loaded: {_where(error, path)}") from None

    found = [name for name, value in vars(module).items() if name[:4] == "fit_" and callable(value)]
    if not found:
        raise ValueError(
            f"{path.name} has no method. A method is a function whose name begins with fit_, as "
            "in `def fit_mine(X, y, seed):`, and it returns one length scale for each input."
        )
    for name in found:
        try:
            inspect.signature(getattr(module, name)).bind("X", "y", "seed")
        except TypeError:
            raise ValueError(
                f"{name} in {path.name} must take the three arguments X, y and seed. If it is not "
                "a method, give it a name that does not begin with fit_."
            ) from None
    return [OwnMethod(name, sources) for name in found]


def misreported(fits: Sequence[Record]) -> str:
    """A sentence on one method's scored fits, if it reported NLLs that are not the study's."""
    errors = np.array(
        [min(fit.run_nlls) - fit.nll for fit in fits if fit.run_nlls and not fit.failed]
    )
    wrong = errors[np.abs(errors) > MISREPORTED]
    if not wrong.size:
        return ""
    return (
        f"The NLL that it reports differs from the study's by more than {MISREPORTED} in "
        f"{wrong.size} of {errors.size} fits: {np.sum(wrong < 0)} too low and {np.sum(wrong > 0)} "
        f"too high, by a median of {np.median(np.abs(wrong)):.3g}."
    )


def _with_its_imports(path: Path, seen: set[Path]) -> Iterator[tuple[Path, str]]:
    """The text of the files beside this one that it imports, and last its own."""
    seen.add(path)
    source = decode_source(path.read_bytes())
    for node in ast.walk(ast.parse(source, path.name)):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for name in [node.module] if isinstance(node, ast.ImportFrom) else names:
            if (helper := path.with_name(f"{name}.py")).is_file() and helper not in seen:
                yield from _with_its_imports(helper, seen)
    yield path, source


@lru_cache(maxsize=1)
def _module(sources: _Sources) -> types.ModuleType:
    """Run the files, and return the last. An import would keep a file as it was before an edit."""
    folder = str(sources[-1][0].parent)
    if folder not in sys.path:
        sys.path.append(folder)  # for a package there, whose edits are not followed
    for k, (path, source) in enumerate(sources, 1):
        name = path.stem if k < len(sources) else "_own_methods"
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = str(path)
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module


@contextmanager
def _captured() -> Iterator[io.StringIO]:
    """Collect what is printed or warned of, which would otherwise fill the page for every fit."""
    text = io.StringIO()
    with redirect_stdout(text), redirect_stderr(text), warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        yield text
    text.writelines(f"{found.category.__name__}: {found.message}\n" for found in seen)


def _numbers(value: Any) -> Array:
    try:
        numbers = np.asarray(value)
    except ValueError:  # such as a pair of length scales and an NLL
        numbers = np.array(None)
    if numbers.dtype.kind not in "fiu":
        raise ValueError(f"it returned a {type(value).__name__}, and not length scales")
    return numbers.astype(float).ravel()


def _where(error: BaseException, path: Path) -> str:
    """An exception in one line, with the last line of the user's file that it passed through."""
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
    place = f" (line {lines[-1]} of {path.name})" if lines else ""
    return f"{type(error).__name__}: {str(error)[:150]}{place}"

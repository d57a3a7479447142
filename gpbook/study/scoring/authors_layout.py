"""Where the authors' repository keeps each result, and how it becomes a table of one row per fit.

They number their configurations, as in gpy_mle0131, and keep one file for each data set.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

PLOTTED_SPREAD = 3.0  # they stored pools of two spreads, and this one is in their Figure 5
_PARAMETERISATIONS = {"invsoftplus": 2, "log": 3, "invsoftplus_std": 4}
_STARTS = {"moments": 1, "profiled": 2, "grid": 3}
_RESTARTS = {"soft": 2220, "strict": 1220}
_POOLS = {"soft": 1121, "strict": 1122}
_SETUPS = {"default": 3021, "improved": 3022}


def _folder(folder: Path, **constants: Any) -> Any:
    """All the files of one configuration as one table, with the name of each row's file."""
    tables = {path.name: pd.read_csv(path) for path in sorted(folder.glob("*.csv"))}
    if not tables:
        raise ValueError(f"{folder} holds none of the authors' results.")
    return pd.concat(tables, names=["file"]).copy().reset_index("file").assign(**constants)


def _best_known(results: Path) -> Any:
    # The file of the same name in param_init is not the reference of their figures.
    table = pd.read_csv(results / "bench1" / "restarts" / "best_known.csv")
    return table.rename(columns={"minimum cost": "best_nll"})


def _single_starts(results: Path) -> Any:
    folder = results / "bench1" / "data" / "param_init"
    tables = [
        _folder(folder / f"gpy_mle01{p}{s}", parameterisation=name, start=start)
        for name, p in _PARAMETERISATIONS.items()
        for start, s in _STARTS.items()
    ]
    return pd.concat(tables).rename(columns={"cost": "nll"})


def _runs(results: Path, folder: str, numbers: dict[str, int], prefix: str = "") -> Any:
    """Their files have two columns for each run K: nll_K and time_K."""
    rows = [
        (fit["file"], fit["output"], rule, k, fit[f"{prefix}nll_{k}"], fit[f"{prefix}time_{k}"])
        for rule, number in numbers.items()
        for fit in _folder(results / "bench1" / folder / f"gpy_mle{number}").to_dict("records")
        for k in range(1, 1 + sum(column.startswith(f"{prefix}nll_") for column in fit))
    ]
    return pd.DataFrame(rows, columns=["file", "output", "stopping", "run", "nll", "seconds"])


def _multistarts(results: Path) -> Any:
    return _runs(results, "multistarts", _POOLS).assign(spread=PLOTTED_SPREAD)


def _figure1(results: Path, setup: str) -> Any:
    return pd.read_csv(results / "bench2" / f"gpy_mle{_SETUPS[setup]}" / "borehole_20d.csv")


def _table2(results: Path) -> Any:
    folder = results / "bench2_repetition"
    table = pd.concat(
        _folder(folder / f"bench2_repetition_{size}d" / f"gpy_mle{number}", setup=setup)
        for setup, number in _SETUPS.items()
        for size in (3, 5)
    )
    return table.assign(nll=table.cost, error=table.post_mean - table.y_test)


TABLES: dict[str, Callable[[Path], Any]] = {
    "best_known.csv": _best_known,
    "single_starts.csv": _single_starts,
    "restarts.csv": partial(_runs, folder="restarts", numbers=_RESTARTS, prefix="[1, 0.1]_"),
    "multistarts.csv.gz": _multistarts,
    "borehole_20d_loo_default.csv": partial(_figure1, setup="default"),
    "borehole_20d_loo_improved.csv": partial(_figure1, setup="improved"),
    "table2.csv": _table2,
}

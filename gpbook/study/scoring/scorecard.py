"""Score one run of the study against the paper, under the tolerances of `published`.

Each function takes a `Summary`, or the records to make one from, and yields its lines.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from gpbook.site.notebook import Cell
from gpbook.study.methods.schemes import DEFAULT, IMPROVED, STARTS, Scheme
from gpbook.study.scoring import published
from gpbook.study.scoring.summary import SETUPS as SETUPS
from gpbook.study.scoring.summary import Records, Summary, summarise

LABELS = {"invsoftplus": "invsoftplus", "invsoftplus_std": "standardised invsoftplus", "log": "log"}
Difference = Mapping[str, float]  # from `summary.paired`


class Score(NamedTuple):
    """One line of the scorecard. `agrees` is None when there is nothing to compare with."""

    item: str
    quantity: str
    published: str
    tolerance: str
    ours: str
    agrees: Any

    @property
    def value(self) -> Any:
        """What `ours` shows, unrounded where it is one number."""
        return self.values["value"]

    @property
    def values(self) -> Mapping[str, Any]:
        return getattr(self.ours, "values", {"value": self.ours})

    @property
    def verdict(self) -> str:
        if self.agrees is None:
            return "cannot be compared"
        return "replicated" if self.agrees else "differs"


def within_factor(item: str, quantity: str, theirs: float, ours: float, factor: float) -> Score:
    agrees = theirs / factor <= ours <= theirs * factor
    return Score(item, quantity, f"{theirs:.7g}", f"factor {factor:g}", _short(ours), agrees)


def within(item: str, quantity: str, theirs: float, ours: float, margin: float) -> Score:
    agrees = abs(ours - theirs) <= margin
    shown = _tenths(ours) if abs(theirs) >= 20 else _short(ours)
    return Score(item, quantity, f"{theirs:.7g}", f"±{margin:.2g}", shown, agrees)


def _short(value: float) -> str:
    return _shown(f"{value:#.3g}".rstrip("."), value)


def _tenths(value: float) -> str:
    return _shown(f"{value:.1f}", value)


def _shown(text: str, value: Any) -> str:
    """Text that remembers the number that it rounds."""
    return Cell.of(text, value=value)


def t_value(difference: Difference) -> float:
    """A paired difference in units of its standard error."""
    mean, error = difference["mean"], difference["error"]
    return mean / error if error else math.copysign(math.inf, mean) if mean else 0.0


def _also_paired(score: Score, difference: Difference | None, negligible: float) -> Score:
    """On the authors' own data, a value must also pass the paired test."""
    if difference is None:
        return score
    t = t_value(difference)
    passes = abs(t) <= published.PAIRED_T or abs(difference["mean"]) <= negligible
    return score._replace(
        tolerance=f"{score.tolerance}, paired",
        ours=_shown(f"{score.ours} (t = {t:.1f})", score.value),
        agrees=score.agrees and passes,
    )


def _gain(item: str, quantity: str, words: str, gain: Difference, *span: float) -> Score:
    """A gain in area must lie in a span, and its 95% interval must leave out zero."""
    low, high = (*span, math.inf)[:2]
    margin = 1.96 * gain["error"]
    tolerance = f"{low:g} to {high:g}" if high < math.inf else f"≥ {low:g}"
    agrees = low <= gain["mean"] < high and gain["mean"] > margin
    digits = 2 if margin < 1 else 1
    shown = _shown(f"{gain['mean']:.{digits}f} ± {margin:.{digits}f}", gain["mean"])
    return Score(item, quantity, words, tolerance, shown, agrees)


def _summary(records: Records | Summary, *parts: str) -> Summary:
    if isinstance(records, Summary):
        return records
    return summarise({part: records[part] for part in parts})


def figure1(records: Records | Summary) -> Iterator[Score]:
    ours = _summary(records, "figure1")["figure1"]
    share, least = ours["share_better"], published.FIGURE1_SHARE_BETTER
    quantity = "Refits in which improved has the lower NLL"
    yield Score("Figure 1a", quantity, "better", f"≥ {least:.0%}", f"{share:.0%}", share >= least)
    # The size of an NLL or of an error belongs to its design, so only theirs can be compared.
    for setup, theirs in published.FIGURE1_NLL.items():
        if difference := ours[setup].get("paired_nll"):
            margin = published.FIGURE1_NLL_SHARE * theirs
            score = within("Figure 1a", f"Mean NLL: {setup}", theirs, ours[setup]["nll"], margin)
            yield _also_paired(score, difference, published.IMMATERIAL)
    for setup, theirs in published.FIGURE1_RMSE.items():
        quantity, factor = f"Leave-one-out RMSE: {setup}", published.FIGURE1_RMSE_FACTOR
        score = within_factor("Figure 1b", quantity, theirs, ours[setup]["rmse"], factor)
        if difference := ours[setup].get("paired_squares"):
            yield _also_paired(score, difference, 2 * published.NEGLIGIBLE_SHARE * theirs**2)
        else:
            yield score._replace(agrees=None)
    default, improved = (np.ptp(ours[setup]["quartiles"], axis=0) for setup in SETUPS)
    taller = default > improved
    yield Score(
        "Figure 1c",
        "Length scales more spread out under default",
        "more spread out",
        f"≥ {published.FIGURE1_MORE_SPREAD} of 8",
        f"{taller.sum()} of {len(taller)}",
        taller.sum() >= published.FIGURE1_MORE_SPREAD,
    )


def table2(records: Records | Summary) -> Iterator[Score]:
    cells, small = _summary(records, "table2")["table2"], published.NEGLIGIBLE_SHARE
    for (setup, size), (mean, deviation, share) in published.TABLE2.items():
        ours, name = cells[f"{setup}, {size}d"], f"{setup}, n = {size}d"
        margin = published.TABLE2_STANDARD_ERRORS * deviation * math.sqrt(2 / 50)
        score = within("Table 2", f"Mean: {name}", mean, ours["mean"], margin)
        yield _also_paired(score, ours.get("paired"), small * mean)
        factor = published.TABLE2_SD_FACTOR
        yield within_factor("Table 2", f"Deviation: {name}", deviation, ours["deviation"], factor)
        score = within("Table 2", f"Share: {name}", share, ours["share"], margin * share / mean)
        yield _also_paired(score, ours.get("paired_share"), small * share)


def figure4(records: Records | Summary) -> Iterator[Score]:
    schemes = _summary(records, "starts", "pool")["figure4"]
    ours = {name: {start: schemes[Scheme(start, name).name] for start in STARTS} for name in LABELS}
    for name, row in published.FIGURE4_AREAS.items():
        for start, theirs in row.items():
            quantity, entry = f"Area: {LABELS[name]}, {start}", ours[name][start]
            score = within("Figure 4", quantity, theirs, entry["area"], published.FIGURE4_AREA)
            if "paired" in entry:
                yield _also_paired(score, entry["paired"], published.NEGLIGIBLE)
            else:  # areas from two references say nothing about each other
                yield score._replace(agrees=None)

    best = {name: max(STARTS, key=lambda start: ours[name][start]["area"]) for name in LABELS}
    top = {name: ours[name][start]["area"] for name, start in best.items()}
    lead, least = (
        top["log"] - max(top["invsoftplus"], top["invsoftplus_std"]),
        published.SIGNIFICANT,
    )
    quantity = "Lead of log over either invsoftplus"
    yield Score("Figure 4a", quantity, "significant", f"≥ {least:g}", _tenths(lead), lead >= least)
    for name, row in published.FIGURE4_AREAS.items():
        winner, quantity = max(row, key=row.__getitem__), f"Best start: {LABELS[name]}"
        yield Score("Figure 4a", quantity, winner, "same", best[name], best[name] == winner)
    moments, profiled = ours["log"]["moments"], ours["log"]["profiled"]
    gain = max(moments, profiled, key=lambda entry: entry["area"])["behind_log_grid"]
    quantity = "Gain of the grid start over the next best"
    yield _gain("Figure 4b", quantity, "not negligible", gain, published.NEGLIGIBLE)
    apart, most = abs(moments["area"] - profiled["area"]), published.SIMILAR
    quantity = "Moments against profiled"
    yield Score("Figure 4b", quantity, "similar", f"≤ {most:g}", _tenths(apart), apart <= most)


def figure5(records: Records | Summary) -> Iterator[Score]:
    curves = _summary(records, "restarts", "pool")["figure5"]
    small, large = published.NEGLIGIBLE, published.SIGNIFICANT
    for name, theirs in published.FIGURE5_AREAS.items():
        if difference := curves[name].get("paired"):
            quantity, area = f"Area after 20 runs: {name}", curves[name]["area"][-1]
            score = within("Figure 5", quantity, theirs, area, published.FIGURE4_AREA)
            yield _also_paired(score, difference, small)
    for name in ("restarts", "multi-start"):
        soft, strict = curves[f"{name}, soft"], curves[f"{name}, strict"]
        lead = np.interp(strict["cost"], soft["cost"], soft["area"]) - strict["area"]
        if name == "multi-start":  # soft would go on rising past its last point; restarts would not
            lead = lead[np.array(strict["cost"]) <= max(soft["cost"][-1], strict["cost"][0])]
        quantity, least = f"Least lead of soft over strict at equal time: {name}", lead.min()
        words = "uniformly better"
        yield Score("Figure 5", quantity, words, f"≥ −{small:g}", _tenths(least), least >= -small)
    gains = curves["gains"]
    quantity = "Gain from five runs with restarts"
    yield _gain("Figure 5", quantity, "small", gains["five restarts"], small, large)
    cost, most = curves["restarts, soft"]["cost"][IMPROVED.runs - 1], published.MODERATE_OVERHEAD
    quantity = "Their cost, in single runs"
    yield Score("Figure 5", quantity, "moderate", f"≤ {most:g}", _tenths(cost), cost <= most)
    quantity = "Lead of multi-start over restarts, at 20 runs"
    yield _gain("Figure 5", quantity, "best", gains["multi-start over restarts"], small)


def _share_removed(share: Difference) -> Score:
    """More runs, judged by the share that they remove of the gap that more starts can remove."""
    margin, least = 1.96 * share["error"], published.VERY_BENEFICIAL
    return Score(
        "Section 6",
        "Share of the removable gap that 20 starts remove",
        "very beneficial",
        f"≥ {least:.0%}",
        _shown(f"{share['mean']:.0%} ± {margin:.0%}", share["mean"]),
        share["mean"] >= least and share["mean"] > margin,
    )


def conclusions(records: Records | Summary, by_share: bool = False) -> Iterator[Score]:
    """Section 6. A lever's effect is how far it moves the area of one soft run of log and grid.

    by_share: judge more runs by their share of the gain that is possible, and not in points.
    """
    ours = _summary(records, "starts", "restarts", "pool", "table2")
    schemes, curves = ours["figure4"], ours.get("figure5")
    large = published.SIGNIFICANT
    start = schemes[Scheme(DEFAULT.start).name]["behind_log_grid"]
    words = "second-order, but measurable"
    if curves:
        effects = {
            "parameterisation": schemes[Scheme("grid", "invsoftplus").name]["behind_log_grid"],
            "more runs": curves["gains"]["multi-start"],
            "start": start,
            "stopping": curves["gains"]["strict"],
        }
        first = max(effects, key=lambda lever: abs(effects[lever]["mean"]))
        size, lever = effects[first]["mean"], "parameterisation"
        found = _shown(f"{first}, {size:.1f}", size)
        yield Score("Section 6", "Largest lever", lever, "same", found, first == lever)
        if by_share:
            yield _share_removed(curves["gains"]["share of the pool's"])
        else:
            quantity = "Gain from more runs: 20 starts"
            yield _gain("Section 6", quantity, "very beneficial", effects["more runs"], large)
        yield _gain("Section 6", "Effect of strict stopping", words, effects["stopping"], 0, large)
    yield _gain("Section 6", "Effect of the start: grid over moments", words, start, 0, large)
    if curves:
        gain = curves["restarts, soft"]["area"][IMPROVED.runs - 1] - schemes[DEFAULT.name]["area"]
        quantity = "The recipe's gain in area over default"
        yield Score(
            "Section 6", quantity, "significant", f"≥ {large:g}", _tenths(gain), gain >= large
        )
    logs = [ours["table2"][f"log ratio, {size}d"] for size in (3, 5)]
    ratios = [math.exp(log["mean"]) for log in logs]
    lowest = min(math.exp(log["mean"] - 1.96 * log["error"]) for log in logs)
    yield Score(
        "Section 6",
        "Default's error over the recipe's, n = 3d and 5d",
        "smaller errors",
        f"≥ {published.SMALLER_ERRORS:g}",
        Cell.of(", ".join(f"{ratio:.1f}" for ratio in ratios), value=ratios[0], second=ratios[1]),
        lowest >= published.SMALLER_ERRORS,
    )

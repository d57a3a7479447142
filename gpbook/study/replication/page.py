"""What the scorecard says of where its numbers come from, and its verdict on a new run."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from gpbook.site.notebook import say, table, verbatim
from gpbook.study.replication import verdict
from gpbook.study.replication.rerun import SUMMARY
from gpbook.study.scoring import comparison, scorecard

_SCORES = {
    "Figure 1": scorecard.figure1,
    "Figure 4": scorecard.figure4,
    "Figure 5": scorecard.figure5,
    "Table 2": scorecard.table2,
}
_ON_BRANIN = ("Figure 2", "Figure 3", "Table 1", "Table 3", "Table 4", "Table 5")


class Rerun:
    """The run that `gpcore replicate` left in a folder. With no folder, it is false."""

    def __init__(self, folder: str | Path) -> None:
        self._made: dict[str, Any] = {}
        if folder:
            if not (path := Path(folder).expanduser() / SUMMARY).is_file():
                raise ValueError(
                    f"There is no {path}. `gpcore replicate --out {folder}` writes it."
                )
            self._made = comparison.load(path)
        self.runs, self.computed = self._made.get("runs", {}), self._made.get("computed", {})

    def __bool__(self) -> bool:
        return bool(self._made)

    def source(self, *items: str) -> str:
        """A sentence for a caption: what was computed for these items, and what was stored."""
        if not self:
            return "Drawn from a stored summary of the authors' results and of our stored fits."
        parts = [part for item in items for part in verdict.ITEMS[item]]
        new = [part for part in parts if part in self.computed]
        stored = [f"`{part}`" for part in parts if part not in new]
        count = sum(self.computed[part]["fits"] for part in new)
        if not new:
            ours = "Today's fits are stored: this run did not repeat them."
        elif stored:
            ours = f"This run computed {count:,} of today's fits."
            ours += f" Those of {' and '.join(stored)} are stored."
        else:
            ours = f"This run computed all {count:,} of today's fits."
        return f"{ours} The authors' results were read from their files. Any of 2021 are stored."

    def show_verdict(self, scores: Iterable[scorecard.Score]) -> None:
        """The verdict on each figure and table, then its numbers. `scores` has those on Branin."""
        if not self:
            return
        lines, scores = verdict.judge(self.runs, self.computed), list(scores)
        wrong = sum(not line.agrees for line in lines)
        word, count = ("disagrees", f"{wrong} of") if wrong else ("agrees", "all")
        machines = "; ".join(
            f"{one['processor']}, with {one.get('blas', 'an unrecorded BLAS')}"
            for one in self._made["environments"].values()
        )
        fits, failed = (
            sum(part[key] for part in self.computed.values()) for key in ("fits", "failed")
        )
        say(
            f"""**This run {word} with the stored one in {count} {len(lines)} results.** It made
            {fits:,} fits, of which {failed} failed, on {verbatim(machines)}."""
        )
        rows = []
        for item in sorted([*_SCORES, *_ON_BRANIN]):
            if item in _SCORES:
                new, stored = (_passes(_SCORES[item](self.runs[run])) for run in ("new", "today"))
                found = verdict.in_words(item, lines)
                rows.append([item, found, None if found == verdict.NOT_RERUN else new, stored])
            else:
                passes = _passes(score for score in scores if score.item == item)
                rows.append([item, "computed on Branin; no stored run", passes, None])
        table(
            rows,
            columns=["The paper's", "Beside the stored run", "Checks passed", "Stored run passed"],
            name="verdict",
            caption="""The verdict. The last two columns count the checks against the authors'
            results, which the rest of this page explains.""",
        )
        table(
            [
                [f"{line.item}: {line.quantity}", *line[2:], "✓" if line.agrees else "**✗**"]
                for line in lines
            ],
            columns=["Result", "This run", "Stored", "Tolerance", "Authors", "Agrees"],
            formats={"Tolerance": ".2g"},
            name="results",
            caption="""The results behind the verdict. A
            [tolerance](../book/reference/study.md#tolerances) is how far rounding can move a result
            from the stored one.""",
        )


def _passes(scores: Iterable[scorecard.Score]) -> str:
    marks = [bool(score.agrees) for score in scores if score.agrees is not None]
    return f"{sum(marks)} of {len(marks)}"

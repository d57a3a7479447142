"""The study with a user's methods and problems beside the paper's."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from gpbook.study.methods.own import load_methods
from gpbook.study.methods.schemes import DEFAULT, IMPROVED
from gpbook.study.problems import Problem, is_polynomial
from gpbook.study.problems.own import load_tables
from gpbook.study.running.plan import SINGLE_STARTS, Study
from gpbook.study.running.records import Key, Record
from gpbook.study.running.runner import Method, Task


@dataclass
class OwnStudy(Study):
    """A `Study` that takes a file of `methods` and a `folder` of problems. Either may be empty.

    The methods join the paper's schemes in `starts`, `figure1` and `table2`, and the problems join
    the paper's. With either, `starts`, `pool` and `figure1` return `scored` records.
    """

    methods: str | Path = field(default="", kw_only=True)
    folder: str | Path = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.own_methods = load_methods(self.methods) if self.methods else []
        self.tables = load_tables(self.folder) if self.folder else []
        self.own_problems = [table.problem for table in self.tables if table.problem]
        self.has_own = bool(self.own_methods or self.own_problems)
        self._as_recorded: dict[Key, Record] = {}

    @cached_property
    def problems(self) -> list[Problem]:
        return super().problems + self.own_problems

    @property
    def groups(self) -> dict[str, list[str]]:
        """The names of the problems in each panel of Figure 4: the paper's, then the user's."""
        papers = [p for p in self.problems if p not in self.own_problems]
        regular = [p.name for p in papers if not is_polynomial(p.name, p.y.std())]
        groups = {
            f"All {len(papers)} problems": [p.name for p in papers],
            f"The {len(regular)} regular problems": regular,
        }
        for polynomial, kind in ((False, "problem"), (True, "polynomial")):
            tables = [t for t in self.tables if t.problem and t.polynomial == polynomial]
            if tables:
                title = f"Your {len(tables)} {kind}s" if tables[1:] else Path(tables[0].file).stem
                names = [t.problem.name for t in tables if t.problem]
                groups[title + ", with no maximum" * polynomial] = names
        return groups

    @property
    def polynomials(self) -> set[str]:
        """The names of the problems whose likelihood has no maximum."""
        names = {p.name for p in self.problems if is_polynomial(p.name, p.y.std())}
        return names | {t.problem.name for t in self.tables if t.problem and t.polynomial}

    def starts(self, methods: Iterable[Method] | None = None) -> list[Record]:
        return super().starts([*SINGLE_STARTS, *self.own_methods] if methods is None else methods)

    def figure1(self, methods: Iterable[Method] | None = None) -> list[Record]:
        return super().figure1(self._setups if methods is None else methods)

    def table2(self, methods: Iterable[Method] | None = None) -> list[Record]:
        return super().table2(self._setups if methods is None else methods)

    @property
    def _setups(self) -> list[Method]:
        return [DEFAULT, IMPROVED, *self.own_methods]

    def tasks(self, part: str, methods: Iterable[Method]) -> list[Task]:
        methods = list(methods)
        own = [p for whole in self.own_problems for p in (whole, *whole.leave_one_out())]
        added = [Task(p, m) for m in methods for p in own] if part == "figure1" else []
        return super().tasks(part, methods) + added

    def _run(self, part: str, tasks: list[Task]) -> list[Record]:
        records = super()._run(part, tasks)
        if not self.has_own or part not in ("starts", "pool", "figure1"):
            return records
        self._as_recorded |= {record.key: record for record in records}
        return self.scored(records)

    def check(self, records: Iterable[Record], sample: int = 16) -> str:
        return super().check([self._as_recorded.get(r.key, r) for r in records], sample)

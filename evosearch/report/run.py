"""What a run folder holds, however far the run has come."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from evosearch.runs import Event, RunFolder, read_events, read_json, read_table
from evosearch.study import Study, load_study

Row = Mapping[str, Any]
EVENTS = ("start", "stage", "notice", "evaluation", "generation", "winner")


@dataclass(frozen=True)
class Run:
    """`about` is run.json. `summary` and `ablation` are empty until their stage has ended."""

    folder: RunFolder
    study: Study
    about: Row
    summary: Row
    ablation: Row
    journal: Mapping[str, list[Event]]

    @classmethod
    def read(cls, folder: RunFolder) -> "Run":
        return cls(
            folder,
            load_study(folder.study),
            read_json(folder.identity),
            _optional(folder.summary),
            _optional(folder.path / "ablation.json"),
            grouped(read_events(folder.journal, *EVENTS), "event"),
        )

    def events(self, kind: str) -> list[Event]:
        return self.journal.get(kind, [])

    def latest(self, kind: str) -> Event:
        """Empty if there is none."""
        return (self.events(kind) or [{}])[-1]

    @property
    def tested(self) -> bool:
        return "test" in self.summary

    def test_table(self, name: str) -> list[dict[str, str]]:
        """No rows unless the summary has test scores: the file may be an earlier winner's."""
        return read_table(self.folder.table(name)) if self.tested else []

    @property
    def metric(self) -> str:
        """What validation scores measure, in words."""
        return self.study.search.metric.replace("_", " ")

    @property
    def per_subject(self) -> bool:
        return self.study.validation.protocol == "per-subject"

    @property
    def rescored(self) -> bool:
        """Whether the finalists' scores come from fresh seeds."""
        return bool(self.about["searches"] and self.study.search.finalists)

    @property
    def winner(self) -> Row:
        """Empty until the search has fixed one."""
        return self.summary.get("best") or self.latest("winner")

    @property
    def fully_trained(self) -> list[Event]:
        """The evaluations that got all their epochs, and so can be compared."""
        epochs = self.study.training.epochs
        return [e for e in self.events("evaluation") if e["epochs"] == epochs and not e["failure"]]


def grouped(rows: Iterable[Any], column: str) -> dict[Any, list[Any]]:
    """Rows by their value in a column, in the order of first appearance."""
    groups = defaultdict(list)
    for row in rows:
        groups[row[column]].append(row)
    return dict(groups)


def column(rows: Iterable[Row], name: str) -> list[float]:
    """Numbers, with NaN for an empty cell."""
    return [float("nan" if row[name] in ("", None) else row[name]) for row in rows]


def _optional(path: Path) -> Row:
    return read_json(path) if path.exists() else {}

"""What a run folder holds, however far the run has come."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from evosearch.report.tables import Row, grouped, read_rows
from evosearch.runs import Event, RunFolder, read_events, read_json
from evosearch.study import Study, load_study

EVENTS = ("start", "stage", "notice", "evaluation", "generation", "winner")


@dataclass(frozen=True)
class Run:
    """`about` is run.json. `summary`, `ablation` and `adaptation` are empty before their stage."""

    folder: RunFolder
    study: Study
    about: Row
    summary: Row
    ablation: Row
    adaptation: Row
    journal: Mapping[str, list[Event]]

    @classmethod
    def read(cls, folder: RunFolder) -> "Run":
        return cls(
            folder,
            load_study(folder.study),
            read_json(folder.identity),
            _optional(folder.summary),
            _optional(folder.path / "ablation.json"),
            _optional(folder.path / "adaptation.json"),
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

    def test_table(self, name: str) -> list[Row]:
        """No rows unless the summary has test scores: the file may be an earlier winner's."""
        return read_rows(self.folder, name) if self.tested else []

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

    @cached_property
    def fully_trained(self) -> list[Event]:
        """The evaluations that got all their epochs, and so can be compared."""
        return [e for e in self._scored if e["epochs"] == self.study.training.epochs]

    @cached_property
    def cut_short(self) -> list[Event]:
        """The evaluations that racing ended early."""
        return [e for e in self._scored if e["epochs"] < self.study.training.epochs]

    @cached_property
    def front(self) -> list[Event]:
        """As the search last recorded it, before any fresh scores."""
        ids = set(self.latest("generation").get("front", ()))
        return [e for e in self.fully_trained if e["id"] in ids]

    @property
    def _scored(self) -> list[Event]:
        return [e for e in self.events("evaluation") if not e["failure"]]


def _optional(path: Path) -> Row:
    return read_json(path) if path.exists() else {}

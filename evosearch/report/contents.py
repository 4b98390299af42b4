"""What a run folder holds, however far the run has come."""

from pathlib import Path

from evosearch.report.names import ENSEMBLES, NETWORKS, STARTS
from evosearch.report.tables import Row, grouped, read_rows
from evosearch.runs import Event, RunFolder, read_events, read_json
from evosearch.study import load_study

EVENTS = ("start", "stage", "notice", "evaluation", "generation", "winner", "deadline", "steady")


class RunContents:
    """Everything that the report reads from a run folder.

    `about` is run.json. The other JSON files, such as `summary`, are empty before their stage.
    """

    def __init__(self, folder: RunFolder) -> None:
        self.folder, self.study = folder, load_study(folder.study)
        self.about = read_json(folder.identity)
        self.summary = _optional(folder.summary)
        self.ablation = _optional(folder.path / "ablation.json")
        self.adaptation = _optional(folder.path / "adaptation.json")
        self._journal = grouped(read_events(folder.journal, *EVENTS), "event")

        self.tested = "test" in self.summary
        explanation = _optional(folder.path / "explanation.json") if self.tested else {}
        self.explanation = explanation if _is_current(explanation, self.summary) else {}
        # The winner's networks that were tested. Without a source there is only one.
        self.networks = {n: t for n, t in NETWORKS.items() if n in self.summary.get("test", ())}
        self.starts = {n: t for n, t in STARTS.items() if n in self.networks}
        self.ensembles = {n: t for n, t in ENSEMBLES.items() if n in self.summary}
        self.evolved = [e for e in self.events("evaluation") if e["generation"]]
        self.metric = self.study.search.metric.replace("_", " ")  # of validation scores, in words
        self.per_subject = self.study.validation.protocol == "per-subject"
        # Whether the finalists' scores come from fresh seeds.
        self.rescored = bool(self.about["searches"] and self.study.search.finalists)
        self.rescored &= any(picks_epoch(e["genome"]) for e in self.summary.get("finalists", ()))
        self.winner: Row = self.summary.get("best") or self.latest("winner")  # empty until fixed

        # Only genomes that got all their epochs can be compared. Racing ended the others early.
        scored = [e for e in self.events("evaluation") if not e["failure"]]
        self.fully_trained = [e for e in scored if e["epochs"] == self.study.training.epochs]
        self.leader: Row = max(self.fully_trained, key=lambda e: e["fitness"], default={})
        self.cut_short = [e for e in scored if e["epochs"] < self.study.training.epochs]
        # The Pareto front as the search last recorded it, before any fresh scores.
        ids = set(self.latest("generation").get("front", ()))
        self.front = [e for e in self.fully_trained if e["id"] in ids]

    @property
    def best_baseline(self) -> str:
        """The name of the baseline with the best test score."""
        scored = {name: row for name, row in self.summary["baselines"].items() if "low" in row}
        return str(max(scored, key=lambda name: scored[name][self.study.search.metric]))

    def events(self, kind: str) -> list[Event]:
        """List the journal's events of one kind."""
        return self._journal.get(kind, [])

    def latest(self, kind: str) -> Event:
        """Give the last event of a kind, or an empty one if there is none."""
        return (self.events(kind) or [{}])[-1]

    def test_table(self, name: str) -> list[Row]:
        """Read a table of test scores. Without any in the summary, it is an earlier winner's."""
        return read_rows(self.folder, name) if self.tested else []

    def optional_test_table(self, name: str) -> list[Row]:
        """Read a table of test scores that not every run has."""
        return self.test_table(name) if self.folder.table(name).exists() else []


def is_linear(genome: Row) -> bool:
    """Tell whether a genome is a solved head and nothing else."""
    return bool(genome["plan"] == {"head": "solved"})


def picks_epoch(genome: Row) -> bool:
    """Tell whether validation data decides how long a genome trains."""
    return not (is_linear(genome) or genome.get("epoch_steps"))


def _is_current(explanation: Row, summary: Row) -> bool:
    """Tell whether the explained models are still the run's, since a search can be extended."""
    if not explanation:
        return False
    models, ensemble = explanation["models"], summary.get("ensemble", {})
    members = dict(zip(ensemble.get("ids", ()), ensemble.get("weights", ()), strict=False))
    same_winner = list(models["winner"]) == [summary["best"]["id"]]
    return bool(same_winner and models.get("ensemble", members) == members)


def _optional(path: Path) -> Row:
    return read_json(path) if path.exists() else {}

"""Chooses the portfolio from stored validation predictions, and judges it on tasks left out."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from statistics import fmean

import numpy as np
import pandas as pd

from evosearch.ensemble import Candidate, Ensemble, Evidence
from evosearch.search.gain import best_mixture
from evosearch.study import Study
from evosearch.training.metrics import accuracy
from experiments.arena.tasks import TASKS
from experiments.portfolio.candidates import CANDIDATES
from experiments.portfolio.collecting import MOST_SECONDS, SCREEN

SIZE = 10
MEMBERS = Study(target={}).ensemble.members
MOST_WINDOWS = 1500  # of a task's validation data
Names = tuple[str, ...]


class Stored:
    """One task's predictions, under the name of each candidate that fitted it."""

    def __init__(self, folder: Path) -> None:
        self.name = folder.name
        self._files = {path.stem: dict(np.load(path)) for path in folder.glob("*.npz")}
        screen = self._files[SCREEN]
        rows = slice(None, None, -(-len(screen["labels"]) // MOST_WINDOWS))
        shares = screen["shares"][rows]
        self._evidence = Evidence(screen["labels"][rows], shares / shares.sum())
        self._candidates = {
            name: {
                f"{name} {i}": Candidate(logs, self._evidence.temperature(logs))
                for i, logs in enumerate(own["valid"][:, rows].astype(np.float32))
            }
            for name, own in self._files.items()
        }
        self._mixed = cache(self._mix)

    def loss(self, names: Names) -> float:
        """Add the logarithms of two validation losses: with the screen's models, and without."""
        return float(np.log([*map(self._evidence.loss, self._mixed(names))]).sum())

    def seconds(self, name: str) -> float:
        """Estimate what a candidate costs a search."""
        return float(self._files.get(name, {}).get("seconds", MOST_SECONDS))

    def test_score(self, names: Names) -> float:
        """Give the test score of the ensemble that validation data picks, in per cent."""
        chances = {
            f"{name} {i}": np.exp(logs.astype(np.float64))
            for name in (SCREEN, *names)
            for i, logs in enumerate(self._files.get(name, {}).get("test", ()))
        }
        answers, labels = self._ensemble(names).combine(chances), self._files[SCREEN]["test_labels"]
        return 100 * accuracy(labels, answers.argmax(1), TASKS[self.name].metric != "accuracy")

    def _mix(self, names: Names) -> list[np.ndarray]:
        """Mix the candidates in turn into the screen's ensemble, and into one that only guesses."""
        if not names:
            chances = {name: np.exp(own.logs) for name, own in self._candidates[SCREEN].items()}
            logs = np.log(self._ensemble(()).combine(chances) + 1e-12).astype(np.float32)
            return [logs, np.zeros_like(logs)]
        votes = [own.vote for own in self._candidates.get(names[-1], {}).values()]
        return [
            min(
                [logs, *(best_mixture(logs, vote, self._evidence) for vote in votes)],
                key=self._evidence.loss,
            )
            for logs in self._mixed(names[:-1])
        ]

    def _ensemble(self, names: Names) -> Ensemble:
        candidates, networks = dict(self._candidates[SCREEN]), set[str]()
        for name in names:
            candidates |= (own := self._candidates.get(name, {}))
            networks |= set() if CANDIDATES[name]["family"] == "mlp" else {*own}
        return Ensemble.select(candidates, self._evidence, MEMBERS, networks)


def mine(tasks: Sequence[Stored]) -> Names:
    """Add, one by one, the candidate that lowers the tasks' losses the most for its cost.

    Every kind of network gets a place, so that evolution can start from it.
    """
    chosen: Names = ()

    def worth(name: str) -> float:
        gain = fmean(task.loss(chosen) - task.loss((*chosen, name)) for task in tasks)
        return gain / fmean(task.seconds(name) for task in tasks)

    while len(chosen) < SIZE:
        lacking = {*map(_kind, CANDIDATES)} - {*map(_kind, chosen)}
        free = len(lacking) < SIZE - len(chosen)
        names = (n for n in CANDIDATES if n not in chosen and (free or _kind(n) in lacking))
        chosen = (*chosen, max(names, key=worth))
    return chosen


def judge(tasks: Sequence[Stored]) -> pd.DataFrame:
    """Test each task with a portfolio that was mined without its recordings, and with all tasks."""
    rows, whole = {}, mine(tasks)
    for task in tasks:
        others = [own for own in tasks if _recordings(own) != _recordings(task)]
        portfolios = {"screen": (), "left_out": mine(others), "shipped": whole}
        rows[task.name] = {column: task.test_score(own) for column, own in portfolios.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("task")
    table.loc["mean"] = table.mean()
    return table.round(2)


def _kind(name: str) -> tuple[str, str]:
    family = CANDIDATES[name]["family"]
    return family, "" if family == "mlp" else CANDIDATES[name].get("view", "")


def _recordings(task: Stored) -> str:
    target = TASKS[task.name].study()["target"]
    return str(target.get("files") or target["dataset"])

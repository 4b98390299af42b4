"""A task's windows and split as the product made them, in the form that the peers learn from."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

import evosearch
from experiments.arena.digests import LEARNT
from experiments.arena.tasks import Task


@dataclass(frozen=True)
class Problem:
    """`x` is (windows, channels, samples), and `table` has a row for each of those windows.

    The table's `role` is "source" or "train" for what may be learnt from, else "test". The
    source has the windows that the product's final models learn from.
    `group` is what an interval counts as independent: the subject, or one person's sessions.
    """

    task: Task
    study: dict[str, Any]
    x: np.ndarray
    table: pd.DataFrame

    @classmethod
    def of(cls, task: Task, study: dict[str, Any], run: evosearch.Run) -> Self:
        source, source_table = run.windows("source")
        target, target_table = run.windows("target")
        learnt = source_table["part"].isin(LEARNT) | source_table["spare"]
        source_table["role"] = np.where(learnt, "source", "")
        target_table["role"] = target_table["part"].map(
            {"train": "train", "valid": "train", "test": "test", "none": ""}
        )
        target_table["group"] = _groups(study, target_table)
        table = pd.concat([source_table, target_table], ignore_index=True)
        table["person"] = table["side"] + " " + table["subject"]
        everything = cls(task, study, np.concatenate([source, target]), table)
        return everything._subset(np.flatnonzero(table["role"] != ""))

    @property
    def seed(self) -> int:
        return self.study["seed"]

    @property
    def personal(self) -> bool:
        return self.study["validation"].get("protocol") == "per-subject"

    @property
    def balanced(self) -> bool:
        return self.task.metric == "balanced_accuracy"

    @property
    def align_on(self) -> str:
        return self.study["validation"].get("align_on", "nothing")

    @property
    def labels(self) -> np.ndarray:
        return self.table["label"].to_numpy(str)

    def rows(self, *roles: str) -> np.ndarray:
        return np.flatnonzero(self.table["role"].isin(roles))

    def folds(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The target's training and test rows: one pair for each person, or one in all."""
        train, test = self.rows("train"), self.rows("test")
        if not self.personal:
            return [(train, test)]
        people = self.table["person"].to_numpy(str)
        return [
            (train[people[train] == person], test[people[test] == person])
            for person in np.unique(people[test])
        ]

    def people(self, rows: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each person among `rows`: a mask of them, and the rows that alignment may read."""
        people = self.table["person"].to_numpy(str)
        readable = (self.table["role"] != "test").to_numpy() | (self.align_on == "unlabelled")
        for person in np.unique(people[rows]):
            yield people[rows] == person, np.flatnonzero((people == person) & readable)

    def sample(self, rows: np.ndarray, most: int) -> np.ndarray:
        """At most so many of `rows`, at random. The rarer classes are the last to lose any."""
        shuffled = np.random.default_rng(self.seed).permutation(rows)
        rank = self.table.iloc[shuffled].groupby("label").cumcount().to_numpy()
        return np.sort(shuffled[np.argsort(rank, kind="stable")[:most]])

    def capped(self, role: str, most: int) -> Self:
        """The same problem with at most so many windows in that role."""
        others = np.flatnonzero(self.table["role"] != role)
        return self._subset(np.union1d(others, self.sample(self.rows(role), most)))

    def _subset(self, rows: np.ndarray) -> Self:
        return replace(self, x=self.x[rows], table=self.table.iloc[rows].reset_index(drop=True))


def _groups(study: dict[str, Any], table: pd.DataFrame) -> np.ndarray:
    if table["subject"].nunique() > 1:
        return table["subject"].to_numpy(str)
    with np.load(os.path.expandvars(study["target"]["files"])) as file:
        if not np.array_equal(file["y"], table["label"].to_numpy(str)):
            raise ValueError("The target's windows are not its file's trials, in their order.")
        return file["session"]

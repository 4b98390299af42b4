"""What can be read or drawn from a run folder alone, without its data."""

from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from evosearch.api import folders
from evosearch.api.model import Model
from evosearch.errors import InputError, suggest
from evosearch.runs import RunFolder, read_json, read_table

# These may look like numbers: the label 769, the subject 007, the id 12e345678901.
TEXT_COLUMNS = {"id", "label", "predicted", "subject", "session", "part"}


class RunFiles:
    """The part of `Run` that needs no data and trains nothing."""

    _folder: RunFolder

    @property
    def path(self) -> Path:
        """The run's folder, as an absolute path.

        Example:
            >>> figures = run.path / "figures"
        """
        return self._folder.path

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json: the winner, the front, the test scores and the verdict.

        Example:
            >>> genome = run.summary["best"]["genome"]
        """
        if not self._folder.summary.exists():
            raise InputError(f"The run in {self.path} has no summary yet. Finish its search first.")
        return read_json(self._folder.summary)

    @property
    def status(self) -> dict[str, Any]:
        """Where the run stands, as `evosearch status --json` prints it.

        Example:
            >>> finished = run.status["state"] == "finished"
        """
        return folders.status(self.path)

    @property
    def genomes(self) -> list[dict[str, Any]]:
        """The genomes that the run was given, with every gene and block named.

        Example:
            >>> families = [genome["family"] for genome in run.genomes]
        """
        return list(read_json(self._folder.identity)["genomes"])

    @property
    def model(self) -> Model:
        """The winner, as the model that the run exported.

        Example:
            >>> labels = run.model.predict(X)["label"]
        """
        return Model(self._folder.model)

    @property
    def ensemble(self) -> Model:
        """The ensemble that the run chose and exported, which is the model to use.

        Example:
            >>> labels = run.ensemble.predict(X)["label"]
        """
        return Model(self._folder.ensemble)

    def table(self, name: str) -> pd.DataFrame:
        """Read one of the run's CSV tables.

        Args:
            name: The file's name without ".csv", such as "front", "benchmark" or "baselines".

        Returns:
            The table, with ids, labels and subjects as text.

        Example:
            >>> smallest = run.table("front").sort_values("parameters").iloc[0]
        """
        known = sorted(path.stem for path in self.path.glob("*.csv"))
        if name not in known:
            raise InputError(
                f"The run in {self.path} has no table '{name}'. {suggest(name, known)}"
            )
        table = pd.DataFrame(read_table(self._folder.table(name)))
        for column in set(table) - TEXT_COLUMNS:
            cells = table[column].mask(table[column] == "")
            if cells.isin(("True", "False")).all():
                table[column] = cells == "True"
                continue
            with suppress(ValueError):
                cells = pd.to_numeric(cells)
            table[column] = cells
        return table

    def report(self, *, pdf: bool = False) -> Path:
        """Draw report.html and the figures again, whether the run is finished or not.

        Args:
            pdf: Whether to write each figure as PDF too.

        Returns:
            The path of report.html.

        Example:
            >>> page = run.report()
        """
        return folders.report(self.path, pdf)

    def to_optuna(self, out: str | PathLike[str]) -> int:
        """Write the genomes that were tried as an Optuna study, for its dashboard and importances.

        Args:
            out: A new SQLite file. The study in it is named "evosearch".

        Returns:
            The number of trials written.

        Example:
            >>> count = run.to_optuna("out/trials.db")
        """
        from evosearch.search.optuna_study import write_optuna_study

        return write_optuna_study(self._folder, Path(out))

"""One side's results on one task, as two small CSV files.

`TASK.csv` has a row for each model: the `part` that made it, its `score`, the digests of its
`test_rows` and `training_rows`, and the cost.
`TASK_counts.csv` has a row for each group and class: its `windows`, and in a column for each model
how many of them that model got right.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

CELL = ["group", "label", "windows"]


@dataclass(frozen=True)
class Store:
    folder: Path
    task: str

    def scores(self) -> pd.DataFrame:
        if not self._scores.exists():
            return pd.DataFrame(columns=["part", "model", "score", "test_rows", "training_rows"])
        return pd.read_csv(self._scores)

    def counts(self, model: str) -> pd.DataFrame:
        """That model's counts, with no rows if it has none."""
        table = self._all_counts()
        return table[table["model"] == model].drop(columns="model")

    def add(self, rows: list[dict[str, Any]], counts: dict[str, pd.DataFrame]) -> None:
        """Keep these models. Their scores are written last, and mark their part as done."""
        self.folder.mkdir(parents=True, exist_ok=True)
        if counts:
            old = self._all_counts()
            tables = [table.assign(model=model) for model, table in counts.items()]
            table = pd.concat([old[~old["model"].isin(counts)], *tables])
            wide = table.pivot(index=CELL, columns="model", values="correct").astype(float)
            _write(wide.reset_index(), self._counts)
        _write(pd.DataFrame([*self.scores().to_dict("records"), *rows]), self._scores)

    def forget(self, parts: list[str]) -> None:
        """Drop the scores of these parts, so that they are measured again."""
        scores = self.scores()
        kept = scores[~scores["part"].isin(parts)]
        if len(kept):
            _write(kept, self._scores)
        else:
            self._scores.unlink(missing_ok=True)
            self._counts.unlink(missing_ok=True)

    @property
    def _scores(self) -> Path:
        return self.folder / f"{self.task}.csv"

    @property
    def _counts(self) -> Path:
        return self.folder / f"{self.task}_counts.csv"

    def _all_counts(self) -> pd.DataFrame:
        if not self._counts.exists():
            return pd.DataFrame(columns=[*CELL, "model", "correct"])
        wide = pd.read_csv(self._counts, dtype={"group": str, "label": str})
        return wide.melt(CELL, var_name="model", value_name="correct").dropna(subset="correct")


def _write(table: pd.DataFrame, path: Path) -> None:
    draft = path.with_suffix(".tmp")
    table.to_csv(draft, index=False, float_format="%.6g")
    draft.replace(path)

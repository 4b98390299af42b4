"""A run folder, from Python."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from evosearch.adaptation.settings import Adapting
from evosearch.api.arguments import GenomeLike, as_genome, domains_of, listener
from evosearch.api.model import Model
from evosearch.errors import InputError, suggest
from evosearch.genomes import Genome
from evosearch.runs import RunFolder, read_json, read_table
from evosearch.study import load_study
from evosearch.workflow import stages
from evosearch.workflow.exporting import export_run
from evosearch.workflow.session import Session, open_session
from evosearch.workflow.setup import Setup

# These may look like numbers: the label 769, the subject 007, the id 12e345678901.
TEXT = {"id", "label", "predicted", "subject"}


class Run:
    """A run's results. To train more on data that came from memory, give that data again."""

    def __init__(
        self,
        path: str | PathLike[str],
        *,
        source: Any = None,
        target: Any = None,
        address: str | None = None,
        verbose: bool = True,
    ) -> None:
        self._folder = RunFolder.existing(Path(path).absolute())
        self._data, self._address, self._verbose = (source, target), address, verbose

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"

    @property
    def path(self) -> Path:
        return self._folder.path

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        if not self._folder.summary.exists():
            raise InputError(f"The run in {self.path} has no summary yet. Finish its search first.")
        return read_json(self._folder.summary)

    @property
    def model(self) -> Model:
        """The winner."""
        return Model(self._folder.model)

    def table(self, name: str) -> pd.DataFrame:
        """One of the run's tables, such as `front`, `benchmark` or `baselines`."""
        known = sorted(path.stem for path in self.path.glob("*.csv"))
        if name not in known:
            raise InputError(
                f"The run in {self.path} has no table '{name}'. {suggest(name, known)}"
            )
        frame = pd.DataFrame(read_table(self._folder.table(name)))
        for column in set(frame) - TEXT:
            cells = frame[column].mask(frame[column] == "")
            if cells.isin(("True", "False")).all():
                frame[column] = cells == "True"
                continue
            with suppress(ValueError):
                cells = pd.to_numeric(cells)
            frame[column] = cells
        return frame

    def ablate(
        self, genome: GenomeLike | None = None, *, amounts: Sequence[float] = (0.1, 0.3, 1.0)
    ) -> pd.DataFrame:
        """Compare fine-tuning plans for the winner, or for another genome or id."""
        stages.check_amounts(amounts)
        with self._session() as session:
            stages.ablate(session, _chosen(genome), amounts)
        return self.table("ablation")

    def adapt(
        self,
        genome: GenomeLike | None = None,
        *,
        amounts: Sequence[float] = (0, 0.1, 0.2, 0.3, 0.4, 0.5),
        methods: Sequence[str] | None = None,
        optimiser: Literal["adam", "scg"] = "adam",
        epochs: int | None = None,
        weight: int = 8,
        dimensions: int | None = None,
        denoise: int = 0,
    ) -> pd.DataFrame:
        """Compare ways to adapt the winner, or another genome or id, with few labels or none."""
        settings = Adapting.checked(
            amounts=amounts,
            methods=[methods] if isinstance(methods, str) else methods,
            optimiser=optimiser,
            epochs=epochs,
            weight=weight,
            dimensions=dimensions,
            denoise=denoise,
        )
        with self._session() as session:
            stages.adapt(session, _chosen(genome), settings)
        return self.table("adaptation")

    def export(
        self, out: str | PathLike[str], genome: str | None = None, *, ensemble: bool = False
    ) -> Model:
        """Write the winner, a member of the front by its id, or the whole front, as a model."""
        export_run(self._folder, Path(out), genome, ensemble, self._session)
        return Model(out)

    def report(self, *, pdf: bool = False) -> Path:
        """Redraw report.html and the figures, finished or not, and give the page's path."""
        from evosearch.report import write_report  # slow to import

        return write_report(self._folder, pdf)

    @contextmanager
    def _session(self) -> Iterator[Session]:
        domains = domains_of(load_study(self._folder.study), *self._data)
        setup = Setup.stored(self._folder, domains=domains)
        with open_session(setup, self.path, self._address, listener(self._verbose)) as session:
            yield session


def _chosen(genome: GenomeLike | None) -> str | Genome | None:
    """Text may be an id of the run, which only the workflow can look up."""
    return genome if genome is None or isinstance(genome, str) else as_genome(genome)

"""A run folder, from Python."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from evosearch.adaptation.settings import AdaptationSettings
from evosearch.api.arguments import (
    GenomeLike,
    StudyLike,
    as_genome,
    as_genomes,
    as_study,
    domains_of,
    listener,
)
from evosearch.api.model import Model, warn
from evosearch.errors import InputError, suggest
from evosearch.genomes import Genome
from evosearch.runs import RunFolder, read_json, read_table
from evosearch.runs.status import read_status
from evosearch.study import load_study
from evosearch.workflow import stages
from evosearch.workflow.exporting import export_run
from evosearch.workflow.open_run import OpenRun, open_run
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
        self._loaded: Setup | None = None

    @classmethod
    def create(
        cls,
        study: StudyLike,
        out: str | PathLike[str],
        genomes: GenomeLike | Sequence[GenomeLike],
        *,
        source: Any = None,
        target: Any = None,
        overrides: Sequence[str] = (),
        address: str | None = None,
        verbose: bool = True,
    ) -> Self:
        """A run of given genomes that has trained nothing yet, to `test`, `ablate` or `adapt`."""
        parsed = as_study(study, overrides)
        if not (given := as_genomes(genomes)):
            raise InputError("Run.create needs at least one genome. To search, use evosearch.run.")
        setup = Setup.of(parsed, given, domains_of(parsed, source, target))
        warn(setup.warnings)
        with open_run(setup, Path(out)):
            run = cls(out, source=source, target=target, address=address, verbose=verbose)
        run._loaded = setup
        return run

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
    def status(self) -> dict[str, Any]:
        """Where the run stands, as `evosearch status --json` prints it."""
        return asdict(read_status(self._folder))

    @property
    def genomes(self) -> list[dict[str, Any]]:
        """The genomes that the run was given, with every gene and block named."""
        return list(read_json(self._folder.identity)["genomes"])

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
        settings = AdaptationSettings.checked(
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

    def test(
        self,
        genomes: Mapping[str, GenomeLike | None],
        networks: Sequence[str] = ("target_scratch", "source_to_target"),
        *,
        ensemble: Sequence[str] = (),
    ) -> pd.DataFrame:
        """Train these genomes as the benchmark does, and give their answer to each test window.

        The keys fill the column `model`. A value is a genome, an id, or None for the winner.
        The keys in `ensemble` also answer together, over all their seeds, under that name.
        """
        from evosearch.workflow.predictions import network_predictions  # slow to import

        chosen = {name: _chosen(genome) for name, genome in genomes.items()}
        with self._session() as session:
            return network_predictions(session, chosen, networks, ensemble)

    def test_baselines(self, *names: str) -> pd.DataFrame:
        """The answers of all baselines, or of those named, to each test window of the target."""
        from evosearch.workflow.predictions import baseline_predictions

        return baseline_predictions(self._setup.data, names)

    def windows(self, side: str, view: str = "raw") -> tuple[np.ndarray, pd.DataFrame]:
        """For a model of your own: a view of every window, and a row that describes each."""
        from evosearch.workflow.windows import viewed_windows

        return viewed_windows(self._setup.data, side, view)

    def score(self, answers: pd.DataFrame, against: pd.DataFrame | None = None) -> dict[str, float]:
        """One model's accuracy with its interval, and its paired gain `against` another's."""
        from evosearch.workflow.scoring import score_predictions

        return score_predictions(self._setup.data, answers, against)

    def export(
        self,
        out: str | PathLike[str],
        genome: str | Sequence[str] | None = None,
        *,
        ensemble: bool = False,
    ) -> Model:
        """Write the winner, one or several finalists by their ids, or the front, as a model."""
        ids = [genome] if isinstance(genome, str) else genome or ()
        export_run(self._folder, Path(out), ids, ensemble, self._session)
        return Model(out)

    def report(self, *, pdf: bool = False) -> Path:
        """Redraw report.html and the figures, finished or not, and give the page's path."""
        from evosearch.report import write_report  # slow to import

        return write_report(self._folder, pdf)

    def to_optuna(self, out: str | PathLike[str]) -> int:
        """Write the genomes tried as an Optuna study in a new SQLite file, and give their count."""
        from evosearch.search.optuna_study import write_optuna_study

        return write_optuna_study(self._folder, Path(out))

    @property
    def _setup(self) -> Setup:
        """The data is read once, unless the study has changed since, as in an extended search."""
        study = load_study(self._folder.study)
        if self._loaded is None or self._loaded.data.study != study:
            self._loaded = Setup.stored(self._folder, domains=domains_of(study, *self._data))
        return self._loaded

    @contextmanager
    def _session(self) -> Iterator[OpenRun]:
        setup = replace(self._setup, began=time.monotonic())
        with open_run(setup, self.path, self._address, listener(self._verbose)) as session:
            yield session


def _chosen(genome: GenomeLike | None) -> str | Genome | None:
    """Text may be an id of the run, which only the workflow can look up."""
    return genome if genome is None or isinstance(genome, str) else as_genome(genome)

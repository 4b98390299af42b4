"""The one place where the API loads a study and opens its run folder to train."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from evosearch.adaptation.settings import AdaptationSettings
from evosearch.api.arguments import GenomeLike, StudyLike, as_genome_or_id, as_study, domains_of
from evosearch.api.messages import RunLog
from evosearch.compute import Launcher
from evosearch.runs import RunFolder
from evosearch.search.clock import Clock
from evosearch.workflow import stages
from evosearch.workflow.inspection import memory_warnings
from evosearch.workflow.moving import stored_study
from evosearch.workflow.open_run import OpenRun, open_run
from evosearch.workflow.setup import Setup, find_genome


@dataclass
class Runner:
    """Trains in the folder `out`. The fields are the arguments of `evosearch.run`."""

    study: StudyLike
    out: Path
    genomes: Sequence[GenomeLike | None] = ()
    overrides: Sequence[str] = ()
    address: str | None = None
    source: Any = None
    target: Any = None
    log: RunLog = field(default_factory=lambda: RunLog(verbose=False))
    loaded: Setup | None = None

    def setup(self, launcher: Launcher | None = None) -> Setup:
        """Load the data once, and again if the study has changed, as in an extended search."""
        folder = self._stored()
        study = (
            stored_study(folder, self.overrides)
            if folder
            else as_study(self.study, self.overrides, self.source)
        )
        if self.loaded and self.loaded.data.study == study:
            return replace(self.loaded, began=time.monotonic())
        genomes = [find_genome(as_genome_or_id(genome), folder) for genome in self.genomes]
        if launcher:
            launcher.start(study.compute)
        domains = domains_of(study, self.source, self.target)
        if folder and not genomes:
            self.loaded = Setup.stored(folder, self.overrides, domains)
        else:
            self.loaded = Setup.of(study, genomes, domains, self.out)
        return self.loaded

    @contextmanager
    def open(self, will_train: bool = False, clock: Clock | None = None) -> Iterator[OpenRun]:
        """Give the study's warnings, and then claim the folder.

        If the command `will_train` for certain, its workers start while the data is read.
        """
        with closing(Launcher(self.address)) as launcher:
            setup = self.setup(launcher if will_train else None)
            self.log.warn_once(setup.warnings)
            if will_train and not self.address:  # a cluster's workers have their own memory
                self.log.warn_once(memory_warnings(setup.data))
            with open_run(setup, self.out, self.address, self.log, launcher, clock) as run:
                yield run

    def run(self, test: bool, minutes: float | None, began: float) -> dict[str, Any]:
        """Search and, with `test`, do the later stages, within `minutes` of when the call `began`.

        A run folder stands for its search as it is, even if a deadline cut that short.
        """
        clock = Clock(minutes, began, extends=not self._stored())
        with self.open(not RunFolder(self.out).summary.exists(), clock) as run:
            return stages.run(run) if test else stages.search(run)

    def run_and_ablate(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Give the results of `run`, and of `ablate` on all the data. The workers start once."""
        with self.open(not RunFolder(self.out).summary.exists()) as run:
            return stages.run(run, report=False), stages.ablate(run, None, [1.0])

    def ablate(self, genome: GenomeLike | None, amounts: Sequence[float]) -> dict[str, Any]:
        """Compare fine-tuning plans, and give ablation.json with the table's `rows`."""
        stages.check_amounts(amounts)
        with self.open() as run:
            return stages.ablate(run, as_genome_or_id(genome), amounts)

    def adapt(self, genome: GenomeLike | None, **options: Any) -> dict[str, Any]:
        """Compare ways to adapt, and give adaptation.json with the table's `rows`."""
        settings = AdaptationSettings.checked(**options)
        with self.open() as run:
            return stages.adapt(run, as_genome_or_id(genome), settings)

    def _stored(self) -> RunFolder | None:
        """Give the run folder that stands for the study, if one does."""
        if isinstance(self.study, str | PathLike) and Path(self.study).is_dir():
            return RunFolder.existing(Path(self.study))
        return None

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
from evosearch.workflow import stages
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
        folder = None
        if isinstance(self.study, str | PathLike) and Path(self.study).is_dir():
            folder = RunFolder.existing(Path(self.study))
        study = as_study(folder.study if folder else self.study, self.overrides, self.source)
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
    def open(self, will_train: bool = False) -> Iterator[OpenRun]:
        """Give the study's warnings, and then claim the folder.

        If the command `will_train` for certain, its workers start while the data is read.
        """
        with closing(Launcher(self.address)) as launcher:
            setup = self.setup(launcher if will_train else None)
            self.log.warn_once(setup.warnings)
            with open_run(setup, self.out, self.address, self.log, launcher) as run:
                yield run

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

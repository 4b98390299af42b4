"""The study: its data, and how to split, search, train and benchmark on it."""

import math
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from evosearch.study.data import DomainSettings, WindowSettings
from evosearch.study.section import Section


def _one_of_several(turn: tuple[int, int]) -> tuple[int, int]:
    if not (1 <= turn[0] <= turn[1] and 2 <= turn[1] <= 1000):
        raise ValueError(f"write [2, 5] for the second of five, of 2 to 1000; got {list(turn)}")
    return turn


Share = Annotated[float, Field(gt=0, le=1)]
Turn = Annotated[tuple[int, int], AfterValidator(_one_of_several)]
_AMOUNTS = ("calibration", "calibration_trials", "calibration_seconds")
_PER_SUBJECT = ("test_sessions", "test_block", *_AMOUNTS, "own_source", "source_subjects")


class ValidationSettings(Section):
    """Who trains, who validates, and who is locked away."""

    protocol: Literal["grouped", "per-subject"] = "grouped"
    group_by: Literal["recording", "session", "subject", "none"] = "recording"
    folds: int = Field(5, ge=2, le=1000)
    test_fraction: float = Field(0.2, gt=0, lt=1)
    test_sessions: tuple[str, ...] = ()
    test_block: Turn | None = None  # which block of time of each subject is tested
    outer_fold: Turn | None = None  # which part of the groups is tested, in nested evaluation
    calibration: float = Field(0.5, ge=0, le=1)
    calibration_trials: PositiveInt | None = None  # of each class
    calibration_seconds: PositiveFloat | None = None  # of each class
    own_source: bool = False
    rehearse: bool = True
    source_subjects: Literal["all", "correlated"] = "all"
    align_on: Literal["nothing", "training", "unlabelled"] = "nothing"

    @property
    def calibrates(self) -> bool:
        """Whether a target subject labels any data at all."""
        return self.calibration > 0

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        fields = type(self).model_fields
        given = [key for key in _PER_SUBJECT if getattr(self, key) != fields[key].default]
        if given and self.protocol != "per-subject":
            raise ValueError(f'{given[0]} needs protocol = "per-subject"; set that, or remove it')
        if len(amounts := [key for key in given if key in _AMOUNTS]) > 1:
            raise ValueError(f"{' and '.join(amounts)} each give the amount to label; keep one")
        if not self.calibrates and self.align_on == "training":
            raise ValueError(
                'align_on = "training" aligns on calibration data, and calibration = 0 gives none; '
                'set align_on to "unlabelled" or "nothing"'
            )
        if not self.calibrates and self.source_subjects == "correlated":
            raise ValueError(
                'source_subjects = "correlated" compares calibration data, and calibration = 0 '
                'gives none; set source_subjects to "all"'
            )
        if self.test_block and self.test_sessions:
            raise ValueError("test_block and test_sessions both name the test set; keep one")
        return self


class FeatureSettings(Section):
    """What the views need to know about the recordings."""

    mains: PositiveFloat = 50.0


class SearchSettings(Section):
    """What is searched, by which strategy, and for how long."""

    space: str = "auto"
    strategy: Literal["auto", "nsga2", "devo", "steady-state", "tpe", "random"] = "auto"
    population: int = Field(16, ge=2, le=100_000)
    generations: int = Field(8, ge=1, le=1_000_000)
    fitness: Literal["transfer", "independent", "mutual"] = "transfer"
    source_weight: float = Field(0.5, ge=0, le=1)
    metric: Literal["accuracy", "balanced_accuracy"] = "accuracy"
    minimise_size: bool = False
    minimise_latency: bool = False
    racing: bool = True
    finalists: NonNegativeInt = 3
    start_from: tuple[str, ...] = ()
    max_parameters: PositiveInt | None = None
    max_operations: PositiveInt | None = None
    max_ms: PositiveFloat | None = None  # from a raw window to its label
    minutes: PositiveFloat | None = None
    effort: float = Field(1, ge=0, le=100_000)

    @property
    def planned(self) -> int:
        """The most genomes that the strategy proposes."""
        return self.population * math.ceil(self.generations * (self.effort or 1))


class TrainingSettings(Section):
    """What every fit shares, whatever its genome."""

    epochs: int = Field(30, ge=1, le=100_000)
    batch_size: int = Field(128, ge=2)
    least_steps: PositiveInt = 8
    patience: NonNegativeInt = 6
    precision: Literal["auto", "fp32", "bf16"] = "auto"


class BenchmarkSettings(Section):
    """How the best genomes are retrained for the locked test set."""

    seeds: int = Field(3, ge=1, le=1000)
    genomes: PositiveInt = 1


class EnsembleSettings(Section):
    """How the searched genomes are combined."""

    members: PositiveInt = 10  # at most
    max_ms: PositiveFloat | None = None  # for all members together; by default the search's


class ComputeSettings(Section):
    """Where fits run. None of this is part of a run's identity."""

    workers: NonNegativeInt | None = None
    device: Literal["auto", "cpu", "cuda"] = "auto"
    gpu_fraction: Share = 0.25  # at least; the workers of a GPU share all of it
    fit_minutes: PositiveFloat = 120.0
    wait_minutes: float = Field(0.0, ge=0)


class Study(Section):
    """Everything that a study file says, with defaults filled in and paths made absolute."""

    format: Literal[1] = 1
    seed: NonNegativeInt = 0
    source: DomainSettings | None = None
    target: DomainSettings
    windows: WindowSettings | None = None
    features: FeatureSettings = FeatureSettings()
    validation: ValidationSettings = ValidationSettings()
    search: SearchSettings = SearchSettings()
    training: TrainingSettings = TrainingSettings()
    benchmark: BenchmarkSettings = BenchmarkSettings()
    ensemble: EnsembleSettings = EnsembleSettings()
    compute: ComputeSettings = ComputeSettings()

    @property
    def has_source(self) -> bool:
        """Whether there is a [source]. Without one, the target's data stands in as the source."""
        return self.source is not None

    @property
    def transfers(self) -> bool:
        """Whether there is anything to transfer from: a source, or else the other subjects."""
        return self.has_source or self.validation.protocol == "per-subject"

    @property
    def causal(self) -> bool:
        """Whether no step may read a sample that is later than its window's end."""
        return bool(self.windows and self.windows.causal)

    def domain(self, side: str) -> DomainSettings:
        """The settings by which the "source" or the "target" is read."""
        return self.source if side == "source" and self.source is not None else self.target

    @model_validator(mode="after")
    def _own_source_needs_a_source(self) -> Self:
        if self.validation.own_source and not self.has_source:
            raise ValueError(
                "validation.own_source learns from each subject's recordings in [source], and the "
                "study has none; add that table, or remove own_source"
            )
        return self

    @model_validator(mode="after")
    def _causal_reads_only_the_past(self) -> Self:
        if self.causal and self.validation.align_on == "unlabelled":
            raise ValueError(
                'validation.align_on = "unlabelled" aligns each window on later ones, which '
                'windows.causal forbids; set align_on to "training" or "nothing"'
            )
        return self

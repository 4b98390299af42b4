"""The study: two domains, and how to split, search, train and benchmark them."""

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


class ValidationSettings(Section):
    """Who trains, who validates, and who is locked away."""

    protocol: Literal["grouped", "per-subject"] = "grouped"
    group_by: Literal["recording", "session", "subject", "none"] = "recording"
    folds: int = Field(5, ge=2, le=1000)
    test_fraction: float = Field(0.2, gt=0, lt=1)
    test_sessions: tuple[str, ...] = ()
    test_block: Turn | None = None  # which block of time of each subject is tested
    outer_fold: Turn | None = None  # which part of the groups is tested, in nested evaluation
    calibration: Share = 0.5
    source_subjects: Literal["all", "correlated"] = "all"
    align_on: Literal["nothing", "training", "unlabelled"] = "nothing"

    @model_validator(mode="after")
    def _per_subject_keys_need_their_protocol(self) -> Self:
        for key in ("test_sessions", "test_block", "calibration", "source_subjects"):
            changed = getattr(self, key) != type(self).model_fields[key].default
            if changed and self.protocol != "per-subject":
                raise ValueError(f'{key} needs protocol = "per-subject"; set that, or remove it')
        if self.test_block and self.test_sessions:
            raise ValueError("test_block and test_sessions both name the test set; keep one")
        return self


class FeatureSettings(Section):
    """What the views need to know about the recordings."""

    mains: PositiveFloat = 50.0


class SearchSettings(Section):
    """What is searched, by which strategy, and for how long."""

    space: str = "mlp"
    strategy: Literal["nsga2", "devo", "steady-state", "tpe", "random"] = "nsga2"
    population: int = Field(16, ge=2, le=100_000)
    generations: int = Field(8, ge=1, le=1_000_000)
    fitness: Literal["transfer", "independent", "mutual"] = "transfer"
    source_weight: float = Field(0.5, ge=0, le=1)
    metric: Literal["accuracy", "balanced_accuracy"] = "accuracy"
    minimise_size: bool = False
    racing: bool = True
    finalists: NonNegativeInt = 3
    start_from: tuple[str, ...] = ()
    max_parameters: PositiveInt | None = None
    max_operations: PositiveInt | None = None
    minutes: PositiveFloat | None = None


class TrainingSettings(Section):
    """What every fit shares, whatever its genome."""

    epochs: int = Field(30, ge=1, le=100_000)
    batch_size: int = Field(128, ge=2)
    least_steps: PositiveInt = 8
    patience: NonNegativeInt = 6
    precision: Literal["auto", "fp32", "bf16"] = "auto"


class BenchmarkSettings(Section):
    """How the best genomes are retrained for the locked test set."""

    seeds: int = Field(5, ge=1, le=1000)
    genomes: PositiveInt = 2


class ComputeSettings(Section):
    """Where fits run. None of this is part of a run's identity."""

    workers: NonNegativeInt | None = None
    device: Literal["auto", "cpu", "cuda"] = "auto"
    gpu_fraction: Share = 0.25
    fit_minutes: PositiveFloat = 120.0
    wait_minutes: float = Field(0.0, ge=0)


class Study(Section):
    """Everything that a study file says, with defaults filled in and paths made absolute."""

    format: Literal[1] = 1
    seed: NonNegativeInt = 0
    source: DomainSettings
    target: DomainSettings
    windows: WindowSettings | None = None
    features: FeatureSettings = FeatureSettings()
    validation: ValidationSettings = ValidationSettings()
    search: SearchSettings = SearchSettings()
    training: TrainingSettings = TrainingSettings()
    benchmark: BenchmarkSettings = BenchmarkSettings()
    compute: ComputeSettings = ComputeSettings()

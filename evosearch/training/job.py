"""What a worker is given and what it gives back. Nothing here needs PyTorch."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from evosearch.networks.blueprint import Blueprint
from evosearch.networks.user_modules import Build
from evosearch.signals.domain import Rows

Arrays = Mapping[str, np.ndarray]
MOST_SOLVED_WINDOWS = 6000  # of each domain, for a solved head; rare classes keep all theirs
MOST_AT_ONCE = 1 << 24  # values; a baseline's regression reads more than these in pieces


@dataclass(frozen=True)
class Recipe:
    """How a network is trained. `rates` and `thaws` have an entry for each block."""

    rates: tuple[float, ...]  # 0 freezes the block
    thaws: tuple[int, ...]  # the epochs that pass before the block starts to learn
    weight_decay: float = 0.0
    noise: float = 0.0
    time_shift: float = 0.0
    channel_dropout: float = 0.0
    rotation: float = 0.0
    batch_size: int = 128
    least_steps: int = 1  # in an epoch; batches shrink, down to 16 windows, to give them
    patience: int = 0  # 0 never stops early
    balanced: bool = False
    precision: str = "auto"
    solver: str = "adam"  # or "scg" (conjugate gradient), or one of baseline_solvers.SOLVERS
    penalty: float = 0.0  # of a linear model or a solved head
    crop: float = 0.0
    channel_gain: float = 0.0
    turning: float = 0.0
    label_smoothing: float = 0.0
    scheduled: bool = False  # the rate rises, and then falls on a cosine until the last epoch
    rescale: bool = True  # whether scaling that came with the weights is fitted anew
    renormalise: bool = False  # whether batch normalisation takes these windows' statistics
    head_solver: str = ""  # "ridge" or "lda" solves the head after the last epoch
    pool_share: float = 0.0  # the other domain's weight in a solved head
    objective: str = "cross-entropy"  # one of objectives.OBJECTIVES

    @property
    def picks_epoch(self) -> bool:
        """Whether validation data picks the epoch to keep. Otherwise it is the last."""
        return not (self.scheduled or self.head_solver)


@dataclass(frozen=True, eq=False)
class Replicate:
    """One network of a job, trained on one fold with one seed."""

    seed: int
    train: Rows
    valid: Rows
    test: Rows
    epoch_windows: int  # drawn in an epoch; replicates with the same number can share a stack
    selection: tuple[Rows, ...] = ()  # each domain's windows by which features are selected
    start: Arrays = field(default_factory=dict)  # transferred weights; the rest are fresh
    pool: Rows | None = None  # the other domain's windows that a solved head learns from
    wearings: Rows | None = None  # for episodes: each training window's person and session
    pool_key: str = ""  # equal among replicates that see the same features of the same pool


@dataclass
class History:
    """A replicate's learning curves.

    Validation has an entry for epoch 0, before any training, and None for epochs without a score.
    """

    train_loss: list[float] = field(default_factory=list)
    valid_score: list[float | None] = field(default_factory=list)
    valid_loss: list[float | None] = field(default_factory=list)
    best_epoch: int = 0  # by validation; the last where there is none
    # Each half of the validation windows scored at the epoch that was best on the other half. The
    # best epoch's own score would favour networks whose scores jump about.
    fair_score: float | None = None

    @property
    def epochs(self) -> int:
        return len(self.train_loss)

    @property
    def score(self) -> float:
        """The validation score, free of the luck of picking an epoch."""
        score = self.valid_score[self.best_epoch] if self.fair_score is None else self.fair_score
        assert score is not None
        return score


@dataclass(frozen=True, eq=False)
class Job:
    """A worker's task: train these replicates of one network."""

    blueprint: Blueprint
    recipe: Recipe
    replicates: tuple[Replicate, ...]
    epochs: int
    return_weights: bool = False
    curves: bool = True  # whether the test windows are also labelled after early epochs
    suits_gpu: bool = False  # whether it goes to a GPU, where the run has both cores and GPUs
    seconds: float = 0.0  # that it is estimated to take on a core
    # For each branch, where augmentation needs them: the channels that each column reads, and the
    # orders of the columns that turn a ring of channels.
    channels: tuple[Rows, ...] = ()
    rotations: tuple[Rows, ...] = ()
    levels: tuple[np.ndarray, ...] = ()  # the columns to which a change of gain adds
    build: Build | None = None  # of a user's module


@dataclass(frozen=True, eq=False)
class Outcome:
    """The result of a job: an entry for each replicate, or the reason why there is none.

    `predictions` holds the validation windows' log-probabilities under `valid`. For the test
    windows it holds the probabilities under `best`, and labels under each scored epoch's number.
    """

    histories: tuple[History, ...] = ()
    weights: tuple[Arrays, ...] = ()
    predictions: tuple[Arrays, ...] = ()
    seconds: float = 0.0
    failure: str | None = None
    device: str = "cpu"

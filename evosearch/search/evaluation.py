"""Fitness: a genome's cross-validated score on both domains."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from evosearch.fits import Fit, Scheduler, StudyData
from evosearch.fits.fit import SEARCH, seeded
from evosearch.fits.validation import fold_weights
from evosearch.genomes import Design
from evosearch.splits import SIDES
from evosearch.training.job import History, Outcome


@dataclass(frozen=True)
class Evaluation:
    """Validation scores after at most `epochs`. They pick winners, and so run a little high."""

    design: Design
    epochs: int
    source: float = 0.0
    target: float = 0.0
    fitness: float = 0.0
    momentum: float = 0.0  # the fitness gained in the second half of those epochs
    failure: str | None = None
    screened: bool = False
    gain: float | None = None  # for the screen's ensemble, as `Gains` measures it
    ms: float | None = None  # from a raw window to its label, where that is an objective

    def objectives(self, with_size: bool) -> tuple[float, ...]:
        """Give the objectives, all to be maximised."""
        scores = (self.source, self.target, -self.design.parameters)[: 2 + with_size]
        return scores if self.ms is None else (*scores, -self.ms)

    @property
    def merit(self) -> tuple[int, float, int]:
        """Orders by fitness, and then by size, but never across budgets."""
        return (0 if self.failure else self.epochs, self.fitness, -self.design.parameters)

    def entry(self) -> dict[str, Any]:
        """Give the genome's entry in summary.json and the journal."""
        scores = {
            "fitness": self.fitness,
            "source_accuracy": self.source,
            "target_accuracy": self.target,
        }
        return {
            "id": self.design.id,
            "genome": self.design.genome.model_dump(mode="json"),
            **(dict.fromkeys(scores) if self.failure else scores),
            "parameters": self.design.parameters,
            **({} if self.ms is None else {"window_to_label_ms": self.ms}),
        }


def fitness_fits(
    data: StudyData, design: Design, epochs: int, seeds: Sequence[str] = (SEARCH,)
) -> list[Fit]:
    """List the fits that a genome's fitness needs. The last two score the source and the target."""
    mode, folds = data.study.search.fitness, seeded(data.split.folds, *seeds)
    keep = mode != "independent" and design.genome.pretrains
    source, target = (Fit(data, design, side, folds, epochs, keep_weights=keep) for side in SIDES)
    planned = source.transferred(epochs)
    if not data.study.transfers:
        return [planned, planned]
    if mode == "independent":
        return [source, target]
    if mode == "transfer":
        return [source, planned]
    return [*([source, target] if keep else []), target.transferred(epochs), planned]


class Evaluator:
    """Has genomes trained, and scores them. `latency` gives a genome's milliseconds."""

    def __init__(
        self, scheduler: Scheduler, latency: Callable[[Design], float] = lambda design: 0.0
    ) -> None:
        self.scheduler, self._latency = scheduler, latency
        self._study = scheduler.data.study

    def is_fast_enough(self, design: Design) -> bool:
        """Tell whether a genome keeps to `search.max_ms`."""
        return not (most := self._study.search.max_ms) or self._latency(design) <= most

    def submit(
        self,
        design: Design,
        epochs: int,
        then: Callable[[Evaluation], None],
        seeds: Sequence[str] = (SEARCH,),
    ) -> None:
        fits = fitness_fits(self.scheduler.data, design, epochs, seeds)
        self.scheduler.submit(
            fits, lambda outcomes: then(self._score(design, epochs, fits[-2:], outcomes[-2:]))
        )

    def run(
        self, designs: Sequence[Design], epochs: int, seeds: Sequence[str] = (SEARCH,)
    ) -> list[Evaluation]:
        """Evaluations in the order of the genomes, whichever ended first."""
        found: dict[str, Evaluation] = {}
        for design in designs:
            self.submit(design, epochs, lambda done: found.update({done.design.id: done}), seeds)
        self.scheduler.drain()
        return [found[design.id] for design in designs]

    def _score(
        self, design: Design, epochs: int, fits: Sequence[Fit], outcomes: Sequence[Outcome]
    ) -> Evaluation:
        if failure := next((outcome.failure for outcome in outcomes if outcome.failure), None):
            return Evaluation(design, epochs, failure=failure)
        weight = self._study.search.source_weight

        def scalarised(measure: Callable[[History], float]) -> tuple[float, float, float]:
            source, target = (
                round(fmean(map(measure, own.histories), fold_weights(fit.folds)), 6)
                for fit, own in zip(fits, outcomes, strict=True)
            )
            return source, target, round(weight * source + (1 - weight) * target, 9)

        def late_gain(history: History) -> float:
            scores = [score for score in history.valid_score[1:] if score is not None] or [0.0]
            return max(scores) - max(scores[: max(1, epochs // 2)])

        scores = scalarised(lambda history: history.score)
        # Two digits, as a smaller difference is the timer's noise.
        ms = float(f"{self._latency(design):.2g}") if self._study.search.minimise_latency else None
        return Evaluation(design, epochs, *scores, momentum=scalarised(late_gain)[2], ms=ms)

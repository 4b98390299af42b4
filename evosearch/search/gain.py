"""Measures what a genome would add to the ensemble of the screen's linear models."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evosearch.ensemble import Candidate, Ensemble, Evidence
from evosearch.fits import Scheduler
from evosearch.fits.validation import Validation, search_fit
from evosearch.genomes import Design
from evosearch.search.evaluation import Evaluation

KINDS = 12  # of the screen's best, from which its ensemble is chosen
LEAST_LOSS = 0.01  # below this, there is nothing left to gain
WEIGHTS = (0.15, 0.4, 0.8)  # with which a genome is tried in it


def best_of_each_kind(screened: Sequence[Design]) -> list[Design]:
    """Leave out near copies, and all but the best. `screened` has the best first."""
    best: dict[object, Design] = {}
    for design in screened:
        best.setdefault(design.kind, design)
    return [*best.values()][:KINDS]


def best_mixture(logs: np.ndarray, vote: np.ndarray, evidence: Evidence) -> np.ndarray:
    """Mix a model's calibrated log-probabilities into an ensemble's, and calibrate them again."""
    mixtures = ((1 - weight) * logs + weight * vote for weight in WEIGHTS)
    return min((own / evidence.temperature(own) for own in mixtures), key=evidence.loss)


class Gains:
    """Holds the validation predictions of the screen's ensemble."""

    def __init__(self, scheduler: Scheduler, screened: Sequence[Design]) -> None:
        self._scheduler, self._validation = scheduler, Validation(scheduler.data)
        candidates = {design.id: self._candidate(design) for design in best_of_each_kind(screened)}
        ensemble = Ensemble.select(candidates, self._validation.evidence, KINDS)
        chances = ensemble.combine({name: np.exp(own.logs) for name, own in candidates.items()})
        self._logs = np.log(chances + 1e-12)
        self._loss = self._validation.evidence.loss(self._logs)

    def added_to(self, evaluation: Evaluation) -> Evaluation:
        """Note the share of the ensemble's loss that the genome takes away. It may be below 0."""
        if evaluation.failure or evaluation.epochs < self._scheduler.data.study.training.epochs:
            return evaluation
        vote, evidence = self._candidate(evaluation.design).vote, self._validation.evidence
        loss = evidence.loss(best_mixture(self._logs, vote, evidence))
        return replace(evaluation, gain=round((self._loss - loss) / max(self._loss, LEAST_LOSS), 5))

    def _candidate(self, design: Design) -> Candidate:
        fit = search_fit(self._scheduler.data, design)
        return self._validation.candidate(self._scheduler.run({0: fit})[0])

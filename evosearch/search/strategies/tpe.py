"""Optuna's tree-structured Parzen estimator, on the same space and fitness."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import optuna
from optuna.trial import TrialState

from evosearch.genomes import Design
from evosearch.genomes.genes import Gene, Range
from evosearch.genomes.lineage import made_by
from evosearch.search.evaluation import Evaluation
from evosearch.search.optuna_study import as_trial, quiet
from evosearch.search.proposals import Proposer
from evosearch.study.settings import SearchSettings

TRIES = 8


class Tpe:
    """Proposes by TPE. A genome that lost its race counts as pruned, below every finished one."""

    def __init__(self, proposer: Proposer, settings: SearchSettings) -> None:
        self._proposer, self._startup = proposer, settings.population
        self._told = self._epochs = 0
        with quiet():
            self._study = optuna.create_study(direction="maximize")

    def ask(self, count: int) -> list[Design]:
        seed, designs = int(self._proposer.rng.integers(2**32)), []
        self._study.sampler = optuna.samplers.TPESampler(
            seed=seed, n_startup_trials=0, multivariate=False, constant_liar=False
        )
        for _ in range(count):
            design = self._proposer.known()
            if design is None and self._told >= self._startup:
                design = self._proposer.fresh(self._suggest, TRIES)
            designs.append(design or self._proposer.random())
        return [design for design in designs if design]

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        self._told += len(evaluations)
        self._epochs = max([self._epochs, *(evaluation.epochs for evaluation in evaluations)])
        for evaluation in evaluations:
            fitness = None if evaluation.failure else evaluation.fitness
            genome, space = evaluation.design.genome, self._proposer.space
            self._study.add_trial(as_trial(genome, space, fitness, evaluation.epochs, self._epochs))

    def _suggest(self) -> Design:
        """The trial only draws genes: `tell` adds the genome as it was settled and trained."""
        trial = self._study.ask()
        try:
            return made_by("tpe", suggest(trial, self._proposer))
        finally:
            with quiet():
                self._study.tell(trial, state=TrialState.FAIL)


def suggest(trial: optuna.Trial, proposer: Proposer) -> Design:
    """A genome of the proposer's space with every gene from the trial. Raises DoesNotFit."""
    families = proposer.space.families
    family = trial.suggest_categorical("family", list(families))
    return families[family].design(partial(_draw, trial), proposer.constraints)


def _draw(trial: optuna.Trial, path: str, gene: Gene) -> Any:
    if not isinstance(gene, Range):
        return trial.suggest_categorical(path, gene.distinct)
    if gene.whole:
        return trial.suggest_int(path, int(gene.low), int(gene.high), log=gene.log)
    return gene.snap(trial.suggest_float(path, gene.low, gene.high, log=gene.log))

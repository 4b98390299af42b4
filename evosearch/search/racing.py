"""Successive halving over epochs: every genome gets a short trial, and few go on."""

import math
from collections import deque
from collections.abc import Sequence

from evosearch.genomes import Design
from evosearch.search.evaluation import Evaluation, Evaluator
from evosearch.search.pareto import by_merit, nsga2_order
from evosearch.study.settings import SearchSettings, Study

LONGER = 10  # each rung has this many times the epochs of the one before
KEPT = 3 / 16
LEAST_EPOCHS = 6  # below this a trial would cost most of what it saves
RIVALS = 32  # in steady state, a genome races against this many that reached its rung last
BATCH = 16  # and up to this many arrivals are ranked together, or ranking would limit the driver


class Race:
    """Takes genomes up the rungs, and hands each back with its score at the last that it reached.

    `in_step`, a whole generation is ranked at each rung, and so the result does not depend on the
    workers. Otherwise genomes are ranked as they arrive, and no worker waits.

    A promoted genome trains again from its start, and so ends with the score that it would have had
    without the race.
    """

    def __init__(self, evaluator: Evaluator, in_step: bool) -> None:
        study = evaluator.scheduler.data.study
        self._evaluator, self._settings, self.in_step = evaluator, study.search, in_step
        self._rungs = rungs(study.training.epochs, study.search.racing)
        self._rivals: list[deque[Evaluation]] = [deque(maxlen=RIVALS) for _ in self._rungs]
        self._arrived: list[list[Evaluation]] = [[] for _ in self._rungs]
        self._latest: dict[str, Evaluation] = {}  # in the order of entry
        self._training: set[str] = set()

    def __len__(self) -> int:
        return len(self._latest)

    @property
    def designs(self) -> list[Design]:
        """The genomes that are in the race."""
        return [evaluation.design for evaluation in self._latest.values()]

    def enter(self, design: Design, rung: int = 0) -> None:
        """Start a genome's training for a rung. A training of fixed length is never cut short."""
        rung = len(self._rungs) - 1 if design.fixed_length else rung
        self._latest.setdefault(design.id, Evaluation(design, 0))
        self._training.add(design.id)
        self._evaluator.submit(design, self._rungs[rung], self._arrived[rung].append)

    def advance(self) -> list[Evaluation]:
        """Wait for scores, promote the best, and give the genomes whose race has ended."""
        scheduler = self._evaluator.scheduler
        scheduler.drain() if self.in_step else scheduler.advance()
        for rung, arrived in enumerate(self._arrived):
            while batch := arrived[: None if self.in_step else BATCH]:
                del arrived[: len(batch)]
                self._promote(rung, batch)
        if self.in_step and self._training:
            return []
        return [self._latest.pop(name) for name in [*self._latest] if name not in self._training]

    def _promote(self, rung: int, batch: list[Evaluation]) -> None:
        self._latest |= {evaluation.design.id: evaluation for evaluation in batch}
        self._training -= {evaluation.design.id for evaluation in batch}
        self._rivals[rung].extend(batch)
        if self.in_step:
            raced = [evaluation for evaluation in batch if not evaluation.design.fixed_length]
            if rung and raced and all(evaluation.failure for evaluation in raced):
                rung -= 1  # the next in line get their turn
            batch = [e for e in self._latest.values() if e.epochs == self._rungs[rung]]
        if rung + 1 < len(self._rungs):
            ids = promoted(batch if self.in_step else self._rivals[rung], self._settings)
            for design in (e.design for e in batch if e.design.id in ids):
                self.enter(design, rung + 1)


def rungs(epochs: int, racing: bool) -> list[int]:
    """List the epochs at which genomes are compared, ending with the full number."""
    if not racing or epochs < LEAST_EPOCHS:
        return [epochs]
    first = max(2, round(epochs / LONGER))
    return [*rungs(first, first >= 2 * LONGER), epochs]


def trained_share(study: Study) -> float:
    """Estimate the share of the full number of epochs for which an average genome trains."""
    epochs, racing = study.training.epochs, study.search.racing
    return sum(KEPT**rung * own for rung, own in enumerate(rungs(epochs, racing))) / epochs


def promoted(rivals: Sequence[Evaluation], settings: SearchSettings) -> set[str]:
    """Choose the ids that go on to the next rung.

    The fittest goes on, then others by NSGA-II's rank, so that both objectives count. A quarter
    of the places are for those that would be fittest if they kept their pace, lest only quick
    starters win. Each family's fittest goes on as well, since families learn at different paces.
    """
    ranked = nsga2_order(rivals, settings.minimise_size)
    fittest = by_merit(ranked)
    places = max(2, math.ceil(KEPT * len(rivals)))
    for_pace = max(1, places // 4)
    order = dict.fromkeys(evaluation.design.id for evaluation in (*fittest[:1], *ranked))
    chosen = set(list(order)[: places - for_pace])
    rest = [evaluation for evaluation in fittest if evaluation.design.id not in chosen]
    rest.sort(key=lambda evaluation: evaluation.fitness + 2 * evaluation.momentum, reverse=True)
    chosen |= {evaluation.design.id for evaluation in rest[:for_pace]}
    return chosen | {evaluation.design.id for evaluation in champions(fittest)}


def champions(ranked: Sequence[Evaluation]) -> list[Evaluation]:
    """Pick the first genome of each family."""
    first: dict[str, Evaluation] = {}
    for evaluation in ranked:
        first.setdefault(evaluation.design.genome.family, evaluation)
    return list(first.values())

"""A search with no barrier: whenever a genome ends, another starts."""

from collections import deque

import numpy as np

from evosearch.genomes import Design, parse_genome
from evosearch.runs import Journal, read_events
from evosearch.search.evaluation import Evaluation, Evaluator
from evosearch.search.proposals import Proposer
from evosearch.search.racing import promoted, rungs
from evosearch.search.state import SearchState
from evosearch.search.strategies.strategy import Strategy
from evosearch.study import Study

RIVALS = 32  # a genome races against this many that reached its rung last
BATCH = 16  # genomes that arrive together are ranked together, or ranking would limit the driver


class SteadySearch:
    """Its course depends on the order in which fits end, so two runs of it can differ."""

    def __init__(
        self,
        study: Study,
        strategy: Strategy,
        proposer: Proposer,
        evaluator: Evaluator,
        state: SearchState,
        journal: Journal,
    ) -> None:
        self._study, self._strategy, self._proposer = study, strategy, proposer
        self._evaluator, self._state, self._journal = evaluator, state, journal
        self._rungs = rungs(study.training.epochs, study.search.racing)
        self._rivals: list[deque[Evaluation]] = [deque(maxlen=RIVALS) for _ in self._rungs]
        self._arrived: list[list[Evaluation]] = [[] for _ in self._rungs]
        self._running = 0

    def run(self) -> None:
        self._resume()
        scheduler, search = self._evaluator.scheduler, self._study.search
        left = search.population * search.generations - self._state.count - self._running
        while True:
            left = 0 if self._state.out_of_time else left
            # A few more than there are workers, so that none waits for the next proposal.
            while left > 0 and self._running <= 1.1 * scheduler.executor.capacity:
                designs = self._strategy.ask(1)
                left = left - 1 if designs else 0
                for design in designs:
                    self._journal.add("proposal", id=design.id, genome=design.genome.model_dump())
                    self._start(design)
            if not self._running:
                return
            scheduler.advance()
            for rung, arrived in enumerate(self._arrived):
                while batch := arrived[:BATCH]:
                    del arrived[:BATCH]
                    self._judge(rung, batch)

    def _resume(self) -> None:
        """Tell the strategy what has ended, and start again what had not."""
        unfinished: dict[str, Design] = {}
        for event in read_events(self._journal.path, "proposal", "evaluation"):
            if event["event"] == "proposal":
                genome = parse_genome(event["genome"], str(self._journal.path))
                unfinished[event["id"]] = self._proposer.constraints.design(genome)
                self._proposer.seen.add(event["id"])
            elif design := unfinished.pop(event["id"], None):
                scores = (
                    event[key] or 0.0 for key in ("source_accuracy", "target_accuracy", "fitness")
                )
                source, target, fitness = scores
                epochs, failure = event["epochs"], event["failure"]
                self._end([Evaluation(design, epochs, source, target, fitness, 0, failure)])
        if self._proposer.seen:  # or the first random genomes would be drawn, and refused, again
            fresh = np.random.default_rng([self._study.seed, len(self._proposer.seen)])
            self._proposer.rng.bit_generator.state = fresh.bit_generator.state
        for design in unfinished.values():
            self._start(design)

    def _start(self, design: Design) -> None:
        self._running += 1
        self._evaluator.submit(design, self._rungs[0], self._arrived[0].append)

    def _judge(self, rung: int, batch: list[Evaluation]) -> None:
        """Send the best of those that have reached this rung to the next, and end the others."""
        ids: set[str] = set()
        if rung + 1 < len(self._rungs):
            self._rivals[rung].extend(batch)
            ids = promoted(self._rivals[rung], self._study.search, self._state.protecting)
        for design in (e.design for e in batch if e.design.id in ids):
            self._evaluator.submit(design, self._rungs[rung + 1], self._arrived[rung + 1].append)
        if ended := [evaluation for evaluation in batch if evaluation.design.id not in ids]:
            self._running -= len(ended)
            for evaluation in ended:
                self._evaluator.release(evaluation)
            self._end(ended)

    def _end(self, evaluations: list[Evaluation]) -> None:
        self._strategy.tell(evaluations)
        self._state.add(evaluations)

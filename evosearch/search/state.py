"""What a search has found so far, and its entries in the journal."""

from collections.abc import Sequence

from evosearch.errors import RunError
from evosearch.runs import Journal
from evosearch.search.evaluation import Evaluation
from evosearch.search.pareto import by_merit, hypervolume, pareto_front
from evosearch.study import Study


class SearchState:
    """The state of a search: its front and fittest few. Other genomes are only in the journal."""

    def __init__(self, study: Study, journal: Journal) -> None:
        self._study, self._journal = study, journal
        self.front: list[Evaluation] = []
        self.fittest: list[Evaluation] = []
        self.count = 0  # of the genomes that the strategy proposed
        self._failure = ""

    @property
    def generation(self) -> int:
        """The generation under way, from 1."""
        return self.count // self._study.search.population + 1

    @property
    def out_of_time(self) -> bool:
        minutes = self._study.search.minutes
        return bool(minutes and self.front and self._journal.elapsed >= 60 * minutes)

    def add(self, evaluations: Sequence[Evaluation]) -> None:
        search = self._study.search
        for evaluation in evaluations:
            self._journal.add(
                "evaluation",
                f"evaluation {evaluation.design.id}",
                generation=0 if evaluation.screened else self.generation,
                epochs=evaluation.epochs,
                failure=evaluation.failure,
                **evaluation.entry(),
            )
            self._failure = evaluation.failure or self._failure
            if evaluation.epochs == self._study.training.epochs and not evaluation.failure:
                self.front = pareto_front([*self.front, evaluation], search.minimise_size)
                most = max(search.finalists, self._study.benchmark.genomes)
                self.fittest = by_merit([*self.fittest, evaluation])[:most]
            self.count += not evaluation.screened
            if not evaluation.screened and self.count % search.population == 0:
                self._close_generation(self.generation - 1)

    def close_screen(self, ranked: Sequence[Evaluation]) -> None:
        """End the screen, which is generation 0, and note its genomes in their order of merit."""
        self._close_generation(0)
        self._journal.add("screen", "screen", ids=[evaluation.design.id for evaluation in ranked])

    def close(self) -> None:
        """End the search, which a used-up space or the clock may have cut short."""
        if self.count % self._study.search.population:
            self._close_generation(self.generation)
        if not self.front:
            raise RunError(
                f"All {self.count} genomes failed; the last because {self._failure}. "
                "Check the data with `evosearch inspect`, and the space's learning rates and sizes."
            )

    def _close_generation(self, number: int) -> None:
        self._journal.add(
            "generation",
            f"generation {number} of {self.count}",
            generation=number,
            evaluations=self.count,
            best=self.fittest[0].entry() if self.fittest else None,
            front=[evaluation.design.id for evaluation in self.front],
            hypervolume=round(hypervolume(self.front), 6),
        )
        self._journal.sync(unless_within=1.0)  # many workers end several generations a second

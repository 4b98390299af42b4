"""What a search has found so far, and its entries in the journal.

`proposals` lists genomes as they start to train. `evaluation` gives one's scores, with the
`operator` that made it, its `parents`, the `donor` of its first weights, and its `gain` for the
screen's ensemble. `screen` ranks the screen's genomes, `generation` gives the front after each, and
`deadline` says that one has ended the search.
"""

from collections.abc import Sequence

from evosearch.errors import InputError, RunError
from evosearch.genomes import Design
from evosearch.runs import Journal
from evosearch.search.budget import Budget
from evosearch.search.evaluation import Evaluation
from evosearch.search.pareto import by_merit, hypervolume, pareto_front
from evosearch.study import Study


class SearchState:
    """The state of a search: its front and fittest few. Other genomes are only in the journal."""

    def __init__(self, study: Study, journal: Journal, budget: Budget) -> None:
        self._study, self._journal, self._budget = study, journal, budget
        self.planned = study.search.planned
        self.cut_short = False  # by the deadline
        self._leaders: list[Evaluation] = []  # the best of each kind on the target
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

    def propose(self, designs: Sequence[Design]) -> None:
        """Note the genomes that start to train, so that a killed search finds them again."""
        ids, genomes = [d.id for d in designs], [d.genome.model_dump(mode="json") for d in designs]
        lineages = [*map(_lineage, designs)]
        self._journal.add(
            "proposals", generation=self.generation, ids=ids, genomes=genomes, lineages=lineages
        )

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
                **_lineage(evaluation.design),
                **({} if evaluation.gain is None else {"gain": evaluation.gain}),
            )
            self._failure = evaluation.failure or self._failure
            if evaluation.epochs == self._study.training.epochs and not evaluation.failure:
                self.front = pareto_front([*self.front, evaluation], search.minimise_size)
                most = max(search.finalists, self._study.benchmark.genomes)
                self.fittest = by_merit([*self.fittest, evaluation])[:most]
                self._expect(evaluation)
            self.count += not evaluation.screened
            if not evaluation.screened and self.count % search.population == 0:
                self._close_generation(self.generation - 1)

    def close_screen(self, ranked: Sequence[Evaluation]) -> None:
        """End the screen, which is generation 0, and note its genomes in their order of merit."""
        self._close_generation(0)
        self._journal.add("screen", "screen", ids=[evaluation.design.id for evaluation in ranked])

    def close(self) -> None:
        """End the search, which a used-up space or the clock may have cut short."""
        self._budget.to_come = 0.0
        if self.cut_short:
            minutes = float(self._budget.clock.minutes or 0)
            self._journal.add("deadline", minutes=minutes, planned=self.planned)
            self._journal.add(
                "notice",
                message=f"To keep the deadline of {minutes:g} min, the search left genomes out and "
                f"scored {self.count} of {self.planned}. Repeat the command with more minutes, "
                "or with none, to search on.",
            )
        if self.count % self._study.search.population:
            self._close_generation(self.generation)
        if not (self.front or self._failure) and (most := self._study.search.max_ms):
            raise InputError(
                f"No genome of the space labels a window within search.max_ms = {most:g} on this "
                "machine. Raise it in a new --out, or use shorter windows or fewer channels."
            )
        if not self.front:
            raise RunError(
                f"All {self.count} genomes failed; the last because {self._failure}. "
                "Check the data with `evosearch inspect`, and the space's learning rates and sizes."
            )

    def _expect(self, evaluation: Evaluation) -> None:
        """Tell the budget which genomes the later stages would train, if the search ended now."""
        best: dict[object, Evaluation] = {}
        for own in sorted([*self._leaders, evaluation], key=lambda e: -e.target):
            best.setdefault(own.design.kind, own)
        self._leaders = list(best.values())[: self._study.ensemble.members]
        self._budget.members = [own.design for own in self._leaders]
        self._budget.winners = [own.design for own in self.fittest]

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


def _lineage(design: Design) -> dict[str, object]:
    donor = design.donor and design.donor.id
    lineage = {"operator": design.operator, "parents": design.parents, "donor": donor}
    return {name: value for name, value in lineage.items() if value}

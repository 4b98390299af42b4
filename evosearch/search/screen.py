"""The screen: views, alignments and uses of the source, each tried under a solved linear head.

The view matters more than any other gene, and a solved head judges one in a fraction of a second.
The screen's genomes are generation 0, and do not count towards `population` × `generations`.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from evosearch.fits import StudyData
from evosearch.fits.validation import Validation, search_fit
from evosearch.genomes import Constraints, Design, DoesNotFit, Genome
from evosearch.search.budget import Budget
from evosearch.search.evaluation import Evaluation, Evaluator
from evosearch.search.state import SearchState
from evosearch.views import suitable_alignments, suitable_views

FEWEST_VIEWS, GENOMES_A_VIEW = 3, 6  # a small search screens only the most promising views
REPORTED_AFTER = (1, 3, 7)  # so many views, so that there is a best model within seconds
REFINED_VIEWS = 6
ROUND_SHARE = 0.2  # of the search's budget, for each round after the first
PENALTY_STEP = 8


def first_round(data: StudyData) -> list[Genome]:
    """Give a genome for each suitable view, with the source and without it."""
    windows = sum(map(len, data.domains.values()))
    first = (
        {"view": view.name, "band": view.band, "alignment": "centre", "source_use": use}
        for view in suitable_views(data.constraints.target, windows)[: _most_views(data)]
        for use in ("pool", "none")
    )
    return [Genome(family="linear", rescale=False, **genes) for genes in first]


def _most_views(data: StudyData) -> int:
    search = data.study.search
    return max(FEWEST_VIEWS, search.population * search.generations // GENOMES_A_VIEW)


class Screen:
    """Tries every suitable view, and then refines the best. It ranks by validation loss.

    Accuracy is too coarse to rank by: it ties, and it saturates. What is tried depends only on the
    scores so far, so a screen that was killed repeats itself from the journal.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        constraints: Constraints,
        budget: Budget,
        state: SearchState,
    ) -> None:
        self._evaluator, self._constraints = evaluator, constraints
        self._budget, self._state = budget, state
        self._data = evaluator.scheduler.data
        self._validation = Validation(self._data)
        self._scored: dict[str, Evaluation] = {}
        self._losses: dict[str, float] = {}

    def run(self, seconds: float) -> list[Evaluation]:
        """Screen for a search of about so many `seconds`. The best genome comes first."""
        genomes, most = first_round(self._data), _most_views(self._data)
        for views in (*REPORTED_AFTER, most):
            self._round(genomes[: 2 * views])
        rounds = (self._alignments, self._scalings, self._penalties, self._solvers, self._penalties)
        for vary in rounds:
            leaders = self._leaders(None if vary == self._alignments else min(most, REFINED_VIEWS))
            varied = (best.changed(**genes) for best in leaders for genes in vary(best))
            self._round(varied, ROUND_SHARE * seconds)
        return self._ranked()

    def _round(self, genomes: Iterable[Genome], seconds: float = float("inf")) -> None:
        """Score the new ones among the genomes, in order, as far as the time allows."""
        designs: dict[str, Design] = {}
        self._budget.left = seconds
        for genome in genomes:
            with suppress(DoesNotFit):
                design = self._constraints.design(genome)
                is_new = design.id not in (*self._scored, *designs)
                if is_new and self._evaluator.is_fast_enough(design) and self._budget.buy(design):
                    designs[design.id] = design
        waiting = list(designs.values())
        while batch := self._budget.admit(waiting):
            self._score(batch)
            waiting = [design for design in waiting if design.id not in self._scored]
        self._state.cut_short |= bool(waiting)

    def _score(self, designs: list[Design]) -> None:
        scheduler, evidence = self._evaluator.scheduler, self._validation.evidence
        scored = self._evaluator.run(designs, self._data.study.training.epochs)
        scored = [replace(evaluation, screened=True) for evaluation in scored]
        self._scored |= {evaluation.design.id: evaluation for evaluation in scored}
        fits = {e.design.id: search_fit(self._data, e.design) for e in scored if not e.failure}
        for name, fit in fits.items():
            candidate = self._validation.candidate(scheduler.run({name: fit})[name])
            self._losses[name] = evidence.loss(*candidate)
        self._state.add(scored)

    def _ranked(self) -> list[Evaluation]:
        return [self._scored[name] for name in sorted(self._losses, key=self._losses.__getitem__)]

    def _leaders(self, views: int | None) -> list[Genome]:
        """Pick the best genome of the best views, by turns with the source and without it.

        Both are refined alike, or the comparison between them would favour the source.
        """
        best: dict[bool, dict[tuple[str, str], Genome]] = {True: {}, False: {}}
        for genome in (evaluation.design.genome for evaluation in self._ranked()):
            best[genome.pools].setdefault((genome.view, genome.band), genome)
        places = [pair for own in best.values() for pair in enumerate([*own.values()][:views])]
        return [genome for _, genome in sorted(places, key=lambda pair: pair[0])]

    def _alignments(self, best: Genome) -> Iterator[dict[str, Any]]:
        for alignment in suitable_alignments(best.view, self._constraints.target):
            yield {"alignment": alignment}

    def _scalings(self, best: Genome) -> Iterator[dict[str, Any]]:
        yield from ({"scaling": "shared"}, {"rescale": True})

    def _penalties(self, best: Genome) -> Iterator[dict[str, Any]]:
        for factor in (PENALTY_STEP, 1 / PENALTY_STEP):
            yield {"penalty": float(f"{best.penalty * factor:.2g}")}

    def _solvers(self, best: Genome) -> Iterator[dict[str, Any]]:
        yield from ({"head_solver": "lda"}, {"source_share": 0.2}, {"source_share": 0.8})

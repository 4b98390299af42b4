"""A whole search: propose, race, and score the finalists afresh."""

from dataclasses import dataclass

from evosearch.errors import RunError
from evosearch.fits import Scheduler
from evosearch.runs import Journal
from evosearch.search.evaluation import Evaluation, Evaluator
from evosearch.search.generational import search_in_generations
from evosearch.search.pareto import by_merit, pareto_front
from evosearch.search.proposals import Proposer
from evosearch.search.state import SearchState
from evosearch.search.steady import SteadySearch
from evosearch.search.strategies import STRATEGIES

FRESH_SEEDS = ("finalist 1", "finalist 2")


@dataclass(frozen=True)
class SearchResult:
    """`front` and `finalists` are ordered by fitness, and both begin with the winner."""

    front: list[Evaluation]
    finalists: list[Evaluation]
    evaluations: int


def search(proposer: Proposer, scheduler: Scheduler, journal: Journal) -> SearchResult:
    """Run the study's strategy to its end. No test window is read."""
    study = scheduler.data.study
    strategy = STRATEGIES[study.search.strategy](proposer, study.search)
    evaluator, state = Evaluator(scheduler), SearchState(study, journal)
    if study.search.strategy == "steady-state":
        SteadySearch(study, strategy, proposer, evaluator, state, journal).run()
    else:
        search_in_generations(study, strategy, evaluator, state, journal)
    state.close()

    finalists = list({e.design.id: e for e in (*state.front, *state.fittest)}.values())
    if study.search.finalists:
        # The best of many noisy scores is partly luck, so only the new scores count.
        journal.add("stage", name="finalists")
        designs = [finalist.design for finalist in finalists]
        finalists = evaluator.run(designs, study.training.epochs, FRESH_SEEDS)
    front = pareto_front(finalists, study.search.minimise_size)
    if not front:
        raise RunError(
            f"Every finalist failed with fresh seeds: {finalists[0].failure}. "
            "Lower the space's learning rates."
        )
    others = (e for e in by_merit(finalists) if e is not front[0] and not e.failure)
    return SearchResult(front, [front[0], *others], state.count)

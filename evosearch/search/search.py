"""A whole search: propose, race, and score the finalists afresh."""

from dataclasses import dataclass

from evosearch.errors import RunError
from evosearch.fits import Scheduler
from evosearch.runs import Journal
from evosearch.search.evaluation import Evaluation, Evaluator
from evosearch.search.pareto import by_merit, pareto_front
from evosearch.search.proposals import Proposer
from evosearch.search.racing import Race
from evosearch.search.resuming import read_search
from evosearch.search.state import SearchState
from evosearch.search.strategies import STRATEGIES

FRESH_SEEDS = ("finalist 1", "finalist 2")


@dataclass(frozen=True)
class SearchResult:
    """What a search found. `front` and `finalists` are by fitness, the winner first."""

    front: list[Evaluation]
    finalists: list[Evaluation]
    evaluations: int


def search(proposer: Proposer, scheduler: Scheduler, journal: Journal) -> SearchResult:
    """Run the study's strategy to its end. No test window is read."""
    study = scheduler.data.study
    evaluator, state = Evaluator(scheduler), SearchState(study, journal)
    _evolve(proposer, evaluator, state, journal)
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


def _evolve(proposer: Proposer, evaluator: Evaluator, state: SearchState, journal: Journal) -> None:
    """Propose and race genomes until the budget, the time or the space is used up.

    A generation's proposals depend only on the seed and the scores so far, so a search that was
    killed goes on as if it had not been.
    """
    study = evaluator.scheduler.data.study
    settings, in_step = study.search, study.search.strategy != "steady-state"
    strategy, race = STRATEGIES[settings.strategy](proposer, settings), Race(evaluator, in_step)
    scored, unfinished = read_search(journal, proposer.constraints)
    for first in range(0, len(scored), settings.population):
        strategy.tell(scored[first : first + settings.population])
    state.add(scored)
    for design in unfinished:
        race.enter(design)
    proposer.seen |= {design.id for design in (*unfinished, *(e.design for e in scored))}
    proposer.reseed(study.seed)

    left = settings.population * settings.generations - state.count - len(race)
    while True:
        # In steady state a few more than there are workers, so that none waits for a proposal.
        while left > 0 and not state.out_of_time:
            if len(race) > (0 if in_step else 1.1 * evaluator.scheduler.executor.capacity):
                break
            if in_step:
                proposer.reseed(study.seed)
            designs = strategy.ask(
                settings.population - state.count % settings.population if in_step else 1
            )
            left = left - len(designs) if designs else 0
            genomes = {design.id: design.genome.model_dump(mode="json") for design in designs}
            if genomes:
                ids, tables = list(genomes), list(genomes.values())
                journal.add("proposals", generation=state.generation, ids=ids, genomes=tables)
            for design in designs:
                race.enter(design)
        if not race:
            return
        if ended := race.advance(state.protecting):
            strategy.tell(ended)
            state.add(ended)

"""A whole search: screen, propose, race, and score the finalists afresh."""

from dataclasses import dataclass

from evosearch.errors import RunError
from evosearch.fits import Scheduler
from evosearch.fits.pace import Pace
from evosearch.genomes import Design
from evosearch.runs import Journal
from evosearch.search.admission import Admission, AdmittingEvaluator
from evosearch.search.budget import Budget
from evosearch.search.deadline import Timing
from evosearch.search.evaluation import Evaluation, Evaluator
from evosearch.search.finalists import rescored
from evosearch.search.pareto import by_merit, pareto_front
from evosearch.search.proposals import Proposer
from evosearch.search.racing import Race
from evosearch.search.resuming import read_search
from evosearch.search.start import screen
from evosearch.search.state import SearchState
from evosearch.search.strategies import STRATEGIES

# The most of the time after a screen that a family may take. Linear heads and MLPs read views that
# the screen has refined, so many more of them only fit the validation data. RNNs are slow.
TIME_SHARES = {"linear": 0.1, "mlp": 0.2, "rnn": 0.25}


@dataclass(frozen=True)
class SearchResult:
    """What a search found. `front` and `finalists` are by fitness, the winner first."""

    front: list[Evaluation]
    finalists: list[Evaluation]
    evaluations: int


def search(
    proposer: Proposer, scheduler: Scheduler, journal: Journal, timing: Timing | None = None
) -> SearchResult:
    """Run the study's strategy to its end, or as far as time allows. No test window is read."""
    study = scheduler.data.study
    evaluator, state = Evaluator(scheduler), SearchState(study, journal)
    admission = Admission(evaluator, state, journal, timing or Timing(Pace(1)))
    _evolve(proposer, evaluator, state, journal, admission)
    state.close()
    admission.close()

    finalists = list({e.design.id: e for e in (*state.front, *state.fittest)}.values())
    if study.search.finalists:
        journal.add("stage", name="finalists")
        finalists = rescored(finalists, evaluator)
    front = pareto_front(finalists, study.search.minimise_size)
    if not front:
        raise RunError(
            f"Every finalist failed with fresh seeds: {finalists[0].failure}. "
            "Lower the space's learning rates."
        )
    others = (e for e in by_merit(finalists) if e is not front[0] and not e.failure)
    return SearchResult(front, [front[0], *others], state.count)


def _evolve(
    proposer: Proposer,
    evaluator: Evaluator,
    state: SearchState,
    journal: Journal,
    admission: Admission,
) -> None:
    """Propose and race genomes until the budget, the time or the space is used up.

    A generation's proposals depend only on the seed and the scores so far, so a search that was
    killed goes on as if it had not been.
    """
    study = evaluator.scheduler.data.study
    settings, in_step = study.search, study.search.strategy != "steady-state"
    scored, unfinished = read_search(journal, proposer.constraints)
    budget, planned = Budget(evaluator), settings.population * settings.generations
    seconds = proposer.space.seconds_per_genome
    admission.expect(seconds, budget)
    admission.ended(scored)
    screened: list[Evaluation] = []
    if proposer.space.screen and settings.strategy != "devo":
        admitting = AdmittingEvaluator(evaluator, admission)
        screened = screen(proposer, admitting, budget, state, journal, scored)
    scored = [evaluation for evaluation in scored if not evaluation.screened]
    strategy, race = STRATEGIES[settings.strategy](proposer, settings), Race(evaluator, in_step)
    if screened:
        strategy.tell(screened)
    for first in range(0, len(scored), settings.population):
        strategy.tell(scored[first : first + settings.population])
    state.add(scored)
    for design in unfinished:
        race.enter(design)
    proposed = [*(evaluation.design for evaluation in scored), *unfinished]
    proposer.seen |= {design.id for design in proposed}
    proposer.reseed(study.seed)
    if seconds:
        # Half of the time is there from the start, for the portfolio. The rest comes genome by
        # genome, so that cheap ones save up for a new network.
        budget.left, budget.income = seconds * planned / 2, seconds / 2
        if screened:
            limited = TIME_SHARES if "cnn" in proposer.families else ("linear",)
            budget.left_for = {name: TIME_SHARES[name] * seconds * planned for name in limited}
        proposer.affordable = budget.buy
        budget.pay(proposed)

    admission.evolve(unfinished)
    left, waiting = planned - len(proposed), list[Design]()
    while True:
        # In steady state a few more than there are workers, so that none waits for a proposal.
        while left > 0 and admission.open and not state.out_of_time:
            if len(race) > (0 if in_step else 1.1 * evaluator.scheduler.executor.capacity):
                break
            if not waiting:
                if in_step:
                    proposer.reseed(study.seed)
                count = settings.population - state.count % settings.population if in_step else 1
                if not (waiting := strategy.ask(count)) and budget.income:
                    budget.advance(left)
                    continue
                left = left if waiting else 0
            designs, waiting = admission.admit(waiting)
            left -= len(designs)
            genomes = {design.id: design.genome.model_dump(mode="json") for design in designs}
            if genomes:
                ids, tables = list(genomes), list(genomes.values())
                journal.add("proposals", generation=state.generation, ids=ids, genomes=tables)
            for design in designs:
                race.enter(design)
            if waiting:
                break
        if not race:
            return
        if ended := race.advance():
            strategy.tell(ended)
            admission.ended(ended)
            state.add(ended)

"""A whole search: screen, propose, race, and score the finalists afresh."""

import math
from dataclasses import dataclass
from functools import partial
from statistics import fmean

from evosearch.errors import RunError
from evosearch.genomes import Design
from evosearch.runs import Journal, read_events
from evosearch.search.breadth import Breadth
from evosearch.search.budget import Budget
from evosearch.search.evaluation import Evaluation, Evaluator
from evosearch.search.finalists import rescored
from evosearch.search.gain import Gains
from evosearch.search.pareto import by_merit, pareto_front
from evosearch.search.portfolio import portfolio
from evosearch.search.proposals import Proposer
from evosearch.search.purse import Purse
from evosearch.search.racing import Race, trained_share
from evosearch.search.resuming import as_told, read_search
from evosearch.search.start import screen
from evosearch.search.state import SearchState
from evosearch.search.strategies import STRATEGIES
from evosearch.search.strategies.strategy import Strategy


@dataclass(frozen=True)
class SearchResult:
    """What a search found. `front` and `finalists` are by fitness, the winner first."""

    front: list[Evaluation]
    finalists: list[Evaluation]
    evaluations: int


def search(
    proposer: Proposer, evaluator: Evaluator, journal: Journal, budget: Budget
) -> SearchResult:
    """Run the study's strategy to its end, or as far as time allows. No test window is read."""
    study = evaluator.scheduler.data.study
    state, proposer.is_fast_enough = SearchState(study, journal, budget), evaluator.is_fast_enough
    _evolve(proposer, evaluator, state, journal, budget)
    state.close()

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
    proposer: Proposer, evaluator: Evaluator, state: SearchState, journal: Journal, budget: Budget
) -> None:
    """Propose and race genomes until the budget, the time or the space is used up.

    A generation's proposals depend only on the seed and the scores so far, so a search that was
    killed goes on as if it had not been.
    """
    study = evaluator.scheduler.data.study
    settings, in_step = study.search, study.search.strategy != "steady-state"
    scored, unfinished = read_search(journal, proposer.constraints)
    screened: list[Evaluation] = []
    if proposer.space.screen and settings.strategy != "devo":
        screened = screen(proposer, evaluator, budget, state, journal, scored)
    scored = [evaluation for evaluation in scored if not evaluation.screened]
    strategy, race = STRATEGIES[settings.strategy](proposer, settings), Race(evaluator, in_step)
    if screened:
        strategy.tell(screened[: settings.population])
    for batch in as_told(journal, scored, settings.population, in_step):
        strategy.tell(batch)
    state.add(scored)
    for design in unfinished:
        race.enter(design)
    proposed = [*(evaluation.design for evaluation in scored), *unfinished]
    proposer.seen |= {design.id for design in proposed}
    proposer.reseed(study.seed)
    purse = None
    if seconds := proposer.space.seconds_per_genome:
        purse = proposer.purse = Purse(budget, seconds, settings, proposer.families)
    linear, gains = [evaluation.design for evaluation in screened], None
    if linear:
        gains = Gains(evaluator.scheduler, linear)
        proposer.start_with(portfolio(linear, proposer.constraints))
    if purse:
        for design in proposed:
            purse.pay(design)

    spent = f"spent {state.planned}"  # since a steady search does not repeat its last, vain tries
    over = spent in journal or _ended_by_a_deadline(journal, budget, state.planned)
    left = 0 if over else state.planned - len(proposed)
    waiting, refused, breadth = list[Design](), 0, Breadth(settings, journal, budget, purse)
    while True:
        while left > 0 and refused < settings.population and not state.out_of_time:
            if not (in_step and race):
                breadth.follow(evaluator.scheduler.workers)
                in_step = race.in_step = not breadth.at_once
            if len(race) >= (breadth.at_once or 1):
                break
            if not waiting:
                if in_step:
                    proposer.reseed(study.seed)
                count = settings.population - state.count % settings.population if in_step else 1
                count = min(count, left)
                only_known = screened and not settings.effort
                ask = proposer.all_known if only_known else partial(_ask, strategy, proposer)
                if not (waiting := ask(count)) and race and state.count < settings.population:
                    break  # there will be parents once the first networks are scored
                left = left if waiting else 0
            designs = budget.admit(waiting, race.designs)
            if waiting and not (designs or race):
                refused, waiting, state.cut_short = refused + len(waiting), [], True
            elif designs:
                left, refused = left - len(designs), 0
                state.propose(designs)
                each = fmean(map(budget.untrained, designs))
                each *= 1 if designs[0].fixed_length else trained_share(study)
                budget.to_come = each * (len(race) + len(designs)) + min(
                    each * left, purse.unspent if purse else math.inf
                )
            for design in designs:
                race.enter(design)
                waiting.remove(design)
            if waiting:
                break
        if not race:
            break
        if ended := race.advance():
            ended = [*map(gains.added_to, ended)] if gains else ended
            strategy.tell(ended)
            state.add(ended)
    breadth.close()
    if breadth.at_once and not (left or state.cut_short):
        journal.add("spent", spent)


def _ask(strategy: Strategy, proposer: Proposer, count: int) -> list[Design]:
    """Ask for genomes, and put the purse's pots together if none covers any."""
    for shared in (False, True)[: 1 + bool(proposer.purse)]:
        if proposer.purse:
            proposer.purse.fill(shared)
            proposer.reopen()
        if designs := strategy.ask(count):
            break
    return designs


def _ended_by_a_deadline(journal: Journal, budget: Budget, planned: int) -> bool:
    """Tell whether an earlier deadline ended the search, and this command asks for no more."""
    *_, last = {"event": ""}, *read_events(journal.path, "proposals", "deadline")
    if last["event"] != "deadline" or planned > int(last["planned"]):
        return False
    minutes = budget.clock.minutes
    return minutes <= float(last["minutes"]) if minutes else not budget.clock.extends

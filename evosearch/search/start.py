"""The start of a search in a space that screens: what the screen's result does to the search."""

from collections.abc import Sequence
from dataclasses import replace

from evosearch.genomes import FAMILIES, Design, Space
from evosearch.genomes.genes import Choice
from evosearch.networks.user_modules import MODULES
from evosearch.runs import Journal
from evosearch.search.budget import Budget
from evosearch.search.evaluation import Evaluation, Evaluator
from evosearch.search.proposals import Proposer
from evosearch.search.screen import Screen
from evosearch.search.state import SearchState

KEPT_VIEWS = 6
SCREEN_SHARE = 0.5  # of a search's time, which the screen typically adds
DEFAULT_SECONDS = 1.0  # for each genome, in a space that screens and sets no limit


def screen(
    proposer: Proposer,
    evaluator: Evaluator,
    budget: Budget,
    state: SearchState,
    journal: Journal,
    scored: Sequence[Evaluation],
) -> list[Evaluation]:
    """Run the screen, unless it is among the `scored`, and give its genomes, the best first.

    The proposer then draws only from the best views.
    """
    search = evaluator.scheduler.data.study.search  # whose effort leaves the screen as it is
    seconds = (
        (proposer.space.seconds_per_genome or DEFAULT_SECONDS)
        * search.population
        * search.generations
    )
    if done := journal.get_all(["screen"]).get("screen"):
        by_id = {e.design.id: e for e in scored if e.screened}
        ranked = [by_id[name] for name in done["ids"]]
        state.add(list(by_id.values()))
        for evaluation in by_id.values():
            budget.pay(evaluation.design)
    else:
        budget.to_come = (search.effort + SCREEN_SHARE) * seconds
        journal.add("stage", name="screen")
        ranked = Screen(evaluator, proposer.constraints, budget, state).run(seconds)
    state.close_screen(ranked)
    journal.add("stage", name="search")

    designs = [evaluation.design for evaluation in ranked]
    proposer.seen |= {design.id for design in designs}
    proposer.space = _with_best_views(proposer.space, designs)
    return ranked


def _with_best_views(space: Space, ranked: Sequence[Design]) -> Space:
    """Give each family the best views' bands, and those views too if it reads features.

    What a family's space names itself stays.
    """
    best = list(dict.fromkeys((d.genome.view, d.genome.band) for d in ranked))[:KEPT_VIEWS]
    if not best:
        return space
    views, bands = map(Choice, zip(*best, strict=True))
    families = {}
    for name, own in space.families.items():
        genes = {"band": bands} | ({} if FAMILIES[name].raw else {"view": views})
        families[name] = own if name in MODULES else replace(own, common={**genes, **own.common})
    return replace(space, families=families)

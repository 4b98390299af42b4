"""Successive halving over epochs: every genome gets a short trial, and few go on."""

import math
from collections.abc import Sequence

from evosearch.search.evaluation import Evaluation
from evosearch.search.pareto import by_merit, nsga2_order
from evosearch.study.settings import SearchSettings

LONGER = 10  # each rung has this many times the epochs of the one before
KEPT = 3 / 16
LEAST_EPOCHS = 6  # below this a trial would cost most of what it saves


def rungs(epochs: int, racing: bool) -> list[int]:
    """The epochs at which genomes are compared, ending with the full number."""
    if not racing or epochs < LEAST_EPOCHS:
        return [epochs]
    first = max(2, round(epochs / LONGER))
    return [*rungs(first, first >= 2 * LONGER), epochs]


def promoted(rivals: Sequence[Evaluation], settings: SearchSettings, protect: bool) -> set[str]:
    """The ids that go on to the next rung.

    The fittest goes on, then others by NSGA-II's rank, so that both objectives count. A quarter
    of the places are for those that would be fittest if they kept their pace, lest only quick
    starters win. With `protect`, each family's fittest goes on as well.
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
    if protect:
        chosen |= {evaluation.design.id for evaluation in champions(fittest)}
    return chosen


def champions(ranked: Sequence[Evaluation]) -> list[Evaluation]:
    """The first of each family."""
    first: dict[str, Evaluation] = {}
    for evaluation in ranked:
        first.setdefault(evaluation.design.genome.family, evaluation)
    return list(first.values())

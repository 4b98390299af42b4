"""Ranking on several objectives: NSGA-II's order, the front, and its hypervolume."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import ge

from deap import base, tools

from evosearch.search.evaluation import Evaluation


class _Objectives(base.Fitness):
    """A plain subclass, because classes from DEAP's `creator` are global."""

    def __init__(self, values: tuple[float, ...]) -> None:
        self.weights = (1.0,) * len(values)
        super().__init__(values)


@dataclass(eq=False)
class _Individual:
    evaluation: Evaluation
    fitness: _Objectives


def by_merit(evaluations: Iterable[Evaluation]) -> list[Evaluation]:
    """Longer-trained genomes first, then the fitter; the failed come last."""
    return sorted(evaluations, key=lambda evaluation: evaluation.merit, reverse=True)


def nsga2_order(evaluations: Iterable[Evaluation], with_size: bool) -> list[Evaluation]:
    """By budget, then by front, then by crowding, as DEAP's `selNSGA2` ranks.

    The failed are left out: DEAP takes a missing score for a tie.
    """
    ranked = []
    sound = by_merit(evaluation for evaluation in evaluations if not evaluation.failure)
    for _, equals in groupby(sound, key=lambda evaluation: evaluation.epochs):
        individuals = [_Individual(e, _Objectives(e.objectives(with_size))) for e in equals]
        for front in tools.sortNondominated(individuals, len(individuals)):
            tools.emo.assignCrowdingDist(front)
            front.sort(key=lambda i: (i.fitness.crowding_dist, i.evaluation.merit), reverse=True)
            ranked += [individual.evaluation for individual in front]
    return ranked


def pareto_front(evaluations: Iterable[Evaluation], with_size: bool) -> list[Evaluation]:
    """The genomes that no other matches or beats on every objective, the fittest first."""
    front: list[Evaluation] = []
    sound = by_merit(evaluation for evaluation in evaluations if not evaluation.failure)
    # In this order a genome comes before all that it dominates, and before its larger equals.
    for evaluation in sorted(sound, key=lambda e: e.objectives(with_size), reverse=True):
        own = evaluation.objectives(with_size)
        if not any(all(map(ge, other.objectives(with_size), own)) for other in front):
            front.append(evaluation)
    return by_merit(front)


def hypervolume(front: Sequence[Evaluation]) -> float:
    """The area of (source, target) accuracies that the front dominates, from (0, 0)."""
    area = height = 0.0
    for evaluation in sorted(front, key=lambda evaluation: -evaluation.source):
        area += evaluation.source * max(0.0, evaluation.target - height)
        height = max(height, evaluation.target)
    return area

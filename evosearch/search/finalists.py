"""Scores the best genomes again, since the best of many noisy scores is partly luck."""

from collections.abc import Sequence

from evosearch.search.evaluation import Evaluation, Evaluator

FRESH_SEEDS = ("finalist 1", "finalist 2")
CLOSE = 0.015  # in fitness; a finalist that trails the best by more gets no second seed


def rescored(finalists: Sequence[Evaluation], evaluator: Evaluator) -> list[Evaluation]:
    """Give each finalist a fresh seed, and a second one where that could change the winner.

    A training of fixed length keeps its score: it ends with its rate at zero, and varies little.
    """
    epochs = evaluator.scheduler.data.study.training.epochs
    scores = {finalist.design.id: finalist for finalist in finalists}

    def again(chosen: Sequence[Evaluation], seeds: Sequence[str]) -> None:
        designs = [e.design for e in chosen if not e.design.fixed_length]
        scores.update({e.design.id: e for e in evaluator.run(designs, epochs, seeds)})

    again(finalists, FRESH_SEEDS[:1])
    sound = [evaluation for evaluation in scores.values() if not evaluation.failure]
    best = max((evaluation.fitness for evaluation in sound), default=0.0)
    if len(close := [e for e in sound if e.fitness >= best - CLOSE]) > 1:
        again(close, FRESH_SEEDS)
    return list(scores.values())

"""A search in generations. The same seed gives the same result on any number of workers."""

from collections.abc import Sequence

from evosearch.genomes import Design
from evosearch.runs import Journal
from evosearch.search.evaluation import Evaluation, Evaluator
from evosearch.search.racing import promoted, rungs
from evosearch.search.state import SearchState
from evosearch.search.strategies.strategy import Strategy
from evosearch.study import Study


def search_in_generations(
    study: Study, strategy: Strategy, evaluator: Evaluator, state: SearchState, journal: Journal
) -> None:
    """A resumed search takes the same steps again, and finds its fits in the journal."""
    for generation in range(1, study.search.generations + 1):
        key = f"proposals {generation}"
        if state.out_of_time and key not in journal:
            return
        designs = strategy.ask(study.search.population)
        if not designs:
            return
        journal.add("proposals", key, generation=generation, ids=[d.id for d in designs])
        evaluations = _race(designs, study, evaluator, state.protecting)
        strategy.tell(evaluations)
        state.add(evaluations)


def _race(
    designs: Sequence[Design], study: Study, evaluator: Evaluator, protect: bool
) -> list[Evaluation]:
    """Each genome's evaluation at the last rung that it reached."""
    first, *later = rungs(study.training.epochs, study.search.racing)
    rivals = evaluator.run(designs, first)
    latest = {evaluation.design.id: evaluation for evaluation in rivals}
    for epochs in later:
        waiting, rivals = rivals, []
        # If all that went on fail, the next in line get their turn.
        while all(e.failure for e in rivals) and (ids := promoted(waiting, study.search, protect)):
            rivals += evaluator.run([e.design for e in waiting if e.design.id in ids], epochs)
            waiting = [evaluation for evaluation in waiting if evaluation.design.id not in ids]
        latest |= {evaluation.design.id: evaluation for evaluation in rivals}
    for evaluation in latest.values():
        evaluator.release(evaluation)
    return list(latest.values())

"""The strategies, by name."""

from collections.abc import Callable

from evosearch.search.proposals import Proposer
from evosearch.search.strategies.evolution import Devo, Nsga2
from evosearch.search.strategies.sampling import RandomSearch
from evosearch.search.strategies.strategy import Strategy
from evosearch.study.settings import SearchSettings


def _tpe(proposer: Proposer, settings: SearchSettings) -> Strategy:
    from evosearch.search.strategies.tpe import Tpe  # only this strategy pays for Optuna's import

    return Tpe(proposer, settings)


STRATEGIES: dict[str, Callable[[Proposer, SearchSettings], Strategy]] = {
    "auto": Nsga2,  # in generations, or in steady state if those would leave workers idle
    "nsga2": Nsga2,
    "devo": Devo,
    "steady-state": Nsga2,  # asked and told one genome at a time
    "tpe": _tpe,
    "random": RandomSearch,
}

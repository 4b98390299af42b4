"""The contract of every strategy, on a made-up fitness that needs no training."""

import math
from statistics import fmean
from types import SimpleNamespace

import numpy as np
import pytest

from evosearch.genomes import Constraints, load_space
from evosearch.search.evaluation import Evaluation
from evosearch.search.proposals import Proposer
from evosearch.search.search import _ask
from evosearch.search.strategies import STRATEGIES
from evosearch.search.strategies.sampling import RandomSearch
from evosearch.study import SearchSettings
from evosearch.views import Geometry
from tests import support

GEOMETRY = Geometry(4, 128, 128.0, ("a", "b", "c"))
BEST_WIDTHS = (200, 40, 120)


def start(name, space="bird2020", seed=0, population=10, known=(), geometry=GEOMETRY):
    frame = Constraints(geometry, geometry)
    designs = [frame.design(genome) for genome in known]
    proposer = Proposer(load_space(space), frame, np.random.default_rng(seed), designs)
    return STRATEGIES[name](proposer, SearchSettings(population=population))


def closeness(design):
    """1 for the best genome. The source cares for its first layer, the target for the others."""
    widths = [block.units for block in design.genome.blocks] + [0, 0]
    near = [
        math.exp(-abs(own - best) / 150) * bool(own)
        for own, best in zip(widths, BEST_WIDTHS, strict=False)
    ]
    depth = 0.7 ** abs(len(design.genome.blocks) - len(BEST_WIDTHS))
    source, target = depth * near[0], depth * fmean(near[1:])
    return Evaluation(design, 1, source, target, (source + target) / 2)


def flat(design):
    return Evaluation(design, 1, 0.5, 0.5, 0.5)


def generations(strategy, count, population, score):
    for _ in range(count):
        evaluations = [score(design) for design in strategy.ask(population)]
        strategy.tell(evaluations)
        yield evaluations


def best_found(name, seed):
    found = generations(start(name, seed=seed, population=12), 12, 12, closeness)
    return max(evaluation.fitness for generation in found for evaluation in generation)


@pytest.mark.parametrize("name", ["nsga2", "devo"])
def test_evolution_beats_random_sampling_where_the_best_genome_is_known(name):
    gains = [best_found(name, seed) - best_found("random", seed) for seed in range(8)]
    assert sum(gain > 0 for gain in gains) >= 7
    assert fmean(gains) > 0.05


@pytest.mark.parametrize("population", [2, 5, 10, 25])
@pytest.mark.parametrize("name", STRATEGIES)
def test_a_population_has_as_many_offspring_and_none_comes_twice(name, population):
    found = list(generations(start(name, population=population), 3, population, closeness))
    assert list(map(len, found)) == [population] * 3
    assert len({e.design.id for generation in found for e in generation}) == 3 * population


@pytest.mark.parametrize("name", STRATEGIES)
def test_the_seed_decides_what_is_proposed(name):
    def ids(seed):
        found = generations(start(name, "all", seed, 4), 3, 4, flat)
        return [evaluation.design.id for generation in found for evaluation in generation]

    assert ids(1) == ids(1) != ids(2)


@pytest.mark.parametrize("name", STRATEGIES)
def test_known_genomes_come_first(name, genome):
    first, *_ = start(name, known=[genome]).ask(3)
    assert first.id == Constraints(GEOMETRY, GEOMETRY).design(genome).id


@pytest.mark.parametrize("name", ["nsga2", "devo"])
def test_no_family_dies_out_in_the_first_generations(name):
    def mlps_win(design):
        score = 0.9 if design.genome.family == "mlp" else 0.1
        return Evaluation(design, 1, score, score, score)

    for generation in generations(start(name, "all", population=8), 3, 8, mlps_win):
        assert {e.design.genome.family for e in generation} == set(load_space("all").families)


@pytest.mark.parametrize("name", STRATEGIES)
def test_only_networks_that_fit_short_windows_are_proposed(name, tmp_path):
    (tmp_path / "deep.toml").write_text(
        "[families.cnn]\ntemporal_kernel = [1, 3, 25]\ndepth = { low = 0, high = 4 }\n"
        "block = { filters = [4, 8, 16], kernel = 9, pool = 3 }\n"
    )
    short = Geometry(4, 16, 128.0, ("a", "b"))
    strategy = start(name, str(tmp_path / "deep.toml"), population=4, geometry=short)
    found = [e.design.genome for g in generations(strategy, 5, 4, flat) for e in g]
    assert len(found) == 8
    assert max(len(genome.blocks) for genome in found) == 1


def test_devo_keeps_the_best_of_parents_and_offspring():
    strategy = start("devo", population=5)
    told = [e for generation in generations(strategy, 4, 5, closeness) for e in generation]
    best = sorted((evaluation.fitness for evaluation in told), reverse=True)[:5]
    assert [evaluation.fitness for evaluation in strategy.population] == best


def test_random_search_goes_on_after_a_round_in_which_no_family_was_affordable(tmp_path):
    with support.session(tmp_path) as run:
        proposer = run.setup.proposer()[0]
        shared = []
        proposer.purse = SimpleNamespace(
            fill=shared.append,
            covers=lambda design: shared[-1],
            pay=lambda design: None,
            is_too_dear=lambda design: False,
            is_closed_to=lambda design: False,
        )
        assert len(_ask(RandomSearch(proposer, run.data.study.search), proposer, 3)) == 3

"""Children stay near their parents, who are chosen for what they add to the ensemble."""

from collections import Counter
from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest

from evosearch.genomes import Constraints, DoesNotFit, Genome, load_space
from evosearch.genomes.genes import Choice
from evosearch.genomes.space import flatten
from evosearch.genomes.variation import GENTLE, graft, mate, mutate, opposite_plan
from evosearch.search.evaluation import Evaluation
from evosearch.search.portfolio import portfolio
from evosearch.search.proposals import Proposer
from evosearch.search.strategies import STRATEGIES
from evosearch.study import SearchSettings
from evosearch.views import Geometry

GEOMETRY = Geometry(8, 200, 200.0, tuple("abc"), ring=True)
FRAME = Constraints(GEOMETRY, GEOMETRY, aligns=True, per_subject=True)
SPACE = load_space("auto")
SCREENED = FRAME.design(Genome(family="linear", view="tangent-space", alignment="riemannian"))
NETWORKS = list(portfolio([SCREENED], FRAME))


@pytest.mark.parametrize("parent", NETWORKS, ids=lambda design: design.genome.family)
def test_a_child_differs_from_its_parent_in_one_or_two_genes_and_mostly_in_its_layers(parent):
    rng, space, children = np.random.default_rng(0), SPACE.families[parent.genome.family], []
    while len(children) < 60:
        try:
            children.append(mutate(parent.genome, space, FRAME, rng))
        except DoesNotFit:
            continue
    before = flatten(parent.genome)
    changes = [
        sum(before.get(path, value) != value for path, value in flatten(child.genome).items())
        for child in children
    ]
    assert fmean(changes) < 2
    assert max(changes) <= 3  # a new readout may switch cropping off
    assert fmean(child.blueprints != parent.blueprints for child in children) > 0.6
    assert fmean(child.transforms == parent.transforms for child in children) > 0.75
    assert all(child.genome.solves_head for child in children)


def test_a_value_that_the_space_does_not_list_is_inherited():
    parent, *_ = (own.genome for own in NETWORKS if own.genome.family == "mlp")
    rng, space = np.random.default_rng(0), SPACE.families["mlp"]
    space = replace(space, common={**space.common, "view": Choice(("tangent-space",))})
    children = (mate((parent, parent), space, FRAME, GENTLE, rng) for _ in range(50))
    assert sum(child.genome.alignment == "riemannian" for child in children) > 35


def test_a_choice_of_numbers_moves_to_a_neighbour():
    rng, gene = np.random.default_rng(0), Choice((64, 8, 16, 32, 128))
    assert {gene.nudge(32, rng) for _ in range(30)} == {16, 64}
    assert {gene.nudge(10, rng) for _ in range(30)} == {8, 16}


def test_a_network_that_adds_to_the_ensemble_has_more_children_than_a_fitter_one():
    helper, *_ = (own for own in NETWORKS if own.genome.family == "rnn")
    scores = [
        Evaluation(own, 1, 0.9, 0.9, 0.9, gain=-0.01)
        for own in NETWORKS
        if own.genome.family != "rnn"
    ]
    proposer = Proposer(SPACE, FRAME, np.random.default_rng(0))
    strategy = STRATEGIES["nsga2"](proposer, SearchSettings(population=len(scores) + 1))
    strategy.tell([*scores, Evaluation(helper, 1, 0.4, 0.4, 0.4, gain=0.1)])
    assert Counter(design.genome.family for design in strategy.ask(40))["rnn"] > 24


def test_a_network_gains_anothers_branch_and_loses_it_again():
    parent, other = (next(d for d in NETWORKS if d.genome.family == f) for f in ("rnn", "mlp"))
    child = graft(parent.genome, other.genome, FRAME)
    assert child.transforms == (*parent.transforms, *other.transforms)
    assert dict(child.genome.plan)["branch2_dense1"] == "frozen"
    assert graft(child.genome, other.genome, FRAME).id == parent.id
    with pytest.raises(DoesNotFit, match="another view"):
        graft(parent.genome, parent.genome, FRAME)


def test_the_opposite_plan_tunes_every_block_of_the_same_network():
    parent = NETWORKS[0]
    child = opposite_plan(parent.genome, FRAME)
    assert child.network_id == parent.network_id
    assert {mode for _, mode in child.genome.plan} == {"tuned"}
    assert opposite_plan(child.genome, FRAME).genome.plan == parent.genome.plan

"""Fronts and races, on made-up scores."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from evosearch.genomes import Constraints
from evosearch.search.evaluation import Evaluation
from evosearch.search.pareto import by_merit, hypervolume, nsga2_order, pareto_front
from evosearch.search.racing import promoted, rungs
from evosearch.study import SearchSettings
from evosearch.views import Geometry
from tests.support import GENOMES

GEOMETRY = Geometry(4, 32, 32.0, ("a", "b"))
DESIGNS = [
    Constraints(GEOMETRY, GEOMETRY).design(GENOMES["mlp"].changed(blocks=[{"units": units}]))
    for units in range(1, 21)
]
TENTHS = st.integers(0, 10).map(lambda n: n / 10)


def scored(i, source, target, epochs=4, **more):
    return Evaluation(DESIGNS[i], epochs, source, target, (source + target) / 2, **more)


@given(st.lists(st.tuples(TENTHS, TENTHS), min_size=1, max_size=16))
def test_the_front_and_its_hypervolume_equal_brute_force(points):
    front = pareto_front([scored(i, *point) for i, point in enumerate(points)], False)
    beaten = {p for p in points for q in points if q != p and q[0] >= p[0] and q[1] >= p[1]}
    assert sorted((e.source, e.target) for e in front) == sorted(set(points) - beaten)
    cells = [(x / 10, y / 10) for x in range(1, 11) for y in range(1, 11)]
    covered = sum(any(s >= x and t >= y for s, t in points) for x, y in cells)
    assert hypervolume(front) == pytest.approx(covered / 100)


def test_size_counts_only_when_asked_and_never_saves_a_failed_genome():
    failed = Evaluation(DESIGNS[0], 4, failure="diverged")
    small, large = scored(1, 0.6, 0.6), scored(9, 0.9, 0.9)
    assert pareto_front([failed, small, large], False) == [large]
    assert pareto_front([failed, small, large], True) == [large, small]
    assert nsga2_order([failed, small, large], True) == [large, small]


def test_a_short_trial_never_outranks_a_full_training():
    short, full = scored(0, 0.9, 0.9, epochs=4), scored(1, 0.5, 0.5, epochs=30)
    assert by_merit([short, full]) == nsga2_order([short, full], False) == [full, short]


@pytest.mark.parametrize(
    ("epochs", "expected"), [(5, [5]), (6, [2, 6]), (30, [3, 30]), (200, [2, 20, 200])]
)
def test_rungs_end_at_the_full_epochs(epochs, expected):
    assert rungs(epochs, True) == expected
    assert rungs(epochs, False) == [epochs]


def test_a_race_keeps_the_fittest_each_specialist_and_a_slow_starter():
    rivals = [scored(0, 0.8, 0.8), scored(1, 0.95, 0.3), scored(2, 0.3, 0.95)]
    rivals += [scored(3, 0.5, 0.5, momentum=0.2)]
    rivals += [scored(i, 0.75, 0.75) for i in range(4, 20)]
    assert promoted(rivals, SearchSettings()) == {design.id for design in DESIGNS[:4]}

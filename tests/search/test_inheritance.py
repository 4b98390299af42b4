"""A child starts from its parent's weights on the search's folds, and nowhere else."""

import numpy as np
import pytest

from evosearch.fits import Fit, cost
from evosearch.fits.fit import SEARCH, seeded
from evosearch.fits.jobs import FINAL, job_of
from evosearch.genomes import Genome
from evosearch.genomes.lineage import MOST_DONORS, inheriting
from tests import support

PARENT = Genome(
    family="residual-cnn",
    view="power-frames",
    options={"width": 8},
    blocks=[{"kernel": 3}, {"kernel": 1}],
    normalisation="batch",
    learning_rate=0.02,
    epoch_steps=6,
)
CHILD = PARENT.changed(blocks=[{"kernel": 3}, {"kernel": 3, "separable": True}])


@pytest.fixture(scope="module")
def pair():
    return support.pair()


def child_of(pair, parent, child):
    return inheriting(*map(pair.constraints.design, (child, parent)))


def source_fit(pair, design, seed=SEARCH):
    return Fit(pair, design, "source", seeded(pair.split.folds, seed), 4, keep_weights=True)


def test_each_fold_takes_the_unchanged_blocks_from_the_same_fold_of_the_parent(tmp_path):
    with support.session(tmp_path) as run:
        fit = source_fit(run.data, child_of(run.data, PARENT, CHILD))
        histories = run.scheduler.run({0: fit})[0].histories
        donated = run.scheduler.weights(fit.donor)
    assert not np.array_equal(donated[0]["stem.0.weight"], donated[1]["stem.0.weight"])
    for replicate, weights in zip(job_of(fit, donated).replicates, donated, strict=True):
        assert {name.partition(".")[0] for name in replicate.start} == {"stem", "residual1", "head"}
        assert all(array is weights[name] for name, array in replicate.start.items())
    first, second = support.events(tmp_path, "fit")
    assert (first["genome"], second["from"]) == (fit.donor.design.id, first["key"])
    for ours, theirs in zip(histories, first["members"], strict=True):
        assert ours.train_loss[0] < theirs["train_loss"][0] / 2


def test_a_child_costs_less_in_the_search_and_is_tested_as_if_it_had_no_parent(pair):
    child, orphan = child_of(pair, PARENT, CHILD), pair.constraints.design(CHILD)
    assert cost.seconds(source_fit(pair, child)) < 0.7 * cost.seconds(source_fit(pair, orphan))
    assert source_fit(pair, child).key != source_fit(pair, orphan).key
    assert source_fit(pair, child, FINAL).key == source_fit(pair, orphan, FINAL).key
    assert child.id == orphan.id


@pytest.mark.parametrize(
    "genes", [{"options": {"width": 16}}, {"band": "2-8"}, {"source_use": "none", "noise": 0.1}]
)
def test_a_child_that_reads_or_begins_otherwise_starts_afresh(pair, genes):
    assert child_of(pair, PARENT, PARENT.changed(**genes)).donor is None


def test_another_plan_shares_its_parents_training_on_the_source(pair):
    child = child_of(pair, PARENT, CHILD)
    replanned = inheriting(pair.constraints.design(CHILD.changed(plan={"stem": "frozen"})), child)
    assert source_fit(pair, replanned).key == source_fit(pair, child).key


def test_weights_are_handed_down_for_a_few_generations_only(pair):
    design, inherits = pair.constraints.design(PARENT), []
    for step in range(1, MOST_DONORS + 3):
        design = inheriting(pair.constraints.design(PARENT.changed(noise=step / 10)), design)
        inherits.append(design.donor is not None)
    assert inherits == [*[True] * MOST_DONORS, False, True]

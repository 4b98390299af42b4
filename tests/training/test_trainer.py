import sys
from dataclasses import replace

import numpy as np
import pytest
import torch

from evosearch.genomes import DoesNotFit, load_space
from evosearch.genomes.space import flatten
from evosearch.networks.building import build_network, new_network, weights_of
from evosearch.splits import Fold, Part
from evosearch.training import objectives, pieces
from evosearch.training.adam import Adam
from evosearch.training.inputs import Inputs
from evosearch.training.metrics import accuracy
from evosearch.training.trainer import fit
from tests import support
from tests.support import GENOMES, job_for, transfer_job

AUGMENTED = {"noise": 0.2, "channel_dropout": 0.1, "time_shift": 0.1, "rotation": 0.3}


@pytest.fixture(scope="module")
def pair():
    data = tuple(replace(domain, ring=True) for domain in support.domains())
    return support.pair("training.precision=fp32", "validation.align_on=unlabelled", data=data)


def same(ours, theirs):
    pairs = zip(ours, theirs, strict=True)
    return all(
        a.keys() == b.keys() and all(np.array_equal(a[k], b[k]) for k in a) for a, b in pairs
    )


def few_rows(pair, count):
    fold = pair.split.folds[0]
    part = Part(np.linspace(0, 125, count).astype(np.int64))
    return [Fold("few", part, part)] if count > 10 else [Fold("few", fold.source, part)]


def test_subnormal_numbers_are_zero_within_a_fit_and_nowhere_else(pair, monkeypatch):
    def flushing():
        return sys.float_info.min / 2 == 0

    seen = []
    monkeypatch.setattr(Adam, "step", lambda *_: seen.append(flushing()))
    fit(*job_for(pair, GENOMES["mlp"], 1))
    assert set(seen) == {True}
    assert not flushing()


def test_every_family_learns(pair, genome):
    assert min(history.score for history in fit(*job_for(pair, genome, 25)).histories) > 0.7


@pytest.mark.parametrize("augmented", [False, True])
def test_a_frozen_block_stays_bit_identical(pair, genome, augmented):
    names = pair.constraints.design(genome).blueprints["target"].names
    for frozen in (names[:-1], names[1:-1]):  # a prefix, and blocks between two that learn
        plan = dict.fromkeys(frozen, "frozen")
        changed = genome.changed(plan=plan, weight_decay=0.1, **AUGMENTED if augmented else {})
        job, inputs = transfer_job(pair, changed)
        for replicate, after in zip(job.replicates, fit(job, inputs).weights, strict=True):
            assert any("running" in name for name in replicate.start)
            for name, before in replicate.start.items():
                if not name.endswith("bias"):  # before batch norm a bias has no gradient
                    assert np.array_equal(before, after[name]) == (name.split(".")[0] in frozen), (
                        name
                    )
                elif name.split(".")[0] in frozen:
                    assert np.array_equal(before, after[name])


def test_a_reset_block_does_not_start_from_the_source(pair, genome):
    job, _ = transfer_job(pair, genome.changed(plan={"head": "reset"}))
    assert {name.split(".")[0] for name in job.replicates[0].start} == set(job.blueprint.names[:-1])


def test_33_rows_at_a_batch_of_32_train_with_batch_norm(pair, genome):
    job, inputs = job_for(pair, genome, 6, few_rows(pair, 33))
    losses = fit(job, inputs).histories[0].train_loss
    assert losses[-1] < losses[0]


def test_10_target_rows_change_the_weights(pair, genome):
    job, inputs = transfer_job(pair, genome, folds=few_rows(pair, 10))
    after = fit(job, inputs).weights[0]
    weights = [name for name in job.replicates[0].start if "weight" in name]
    assert weights
    assert not any(np.array_equal(job.replicates[0].start[name], after[name]) for name in weights)


def test_a_member_trains_alike_alone_and_in_a_stack(pair, monkeypatch):
    job, inputs = job_for(pair, GENOMES["mlp"].changed(**AUGMENTED, normalisation="none"), 12)
    job = replace(job, recipe=replace(job.recipe, patience=2))
    stacked = fit(job, inputs).histories
    monkeypatch.setattr(pieces, "CPU_STACK_PARAMETERS", 0)
    for ours, theirs in zip(stacked, fit(job, inputs).histories, strict=True):
        assert ours.valid_loss == pytest.approx(theirs.valid_loss, abs=1e-3)


def test_early_stopping_returns_the_best_epochs_network(pair, genome):
    changed = genome.changed(learning_rate=0.1, keep=20)
    job, inputs = job_for(pair, changed, 200, pair.split.finals)
    outcome = fit(replace(job, recipe=replace(job.recipe, patience=3)), inputs)
    for replicate, history, weights, tests in zip(
        job.replicates, outcome.histories, outcome.weights, outcome.predictions, strict=True
    ):
        assert history.epochs == history.best_epoch + 3
        assert history.valid_score[history.best_epoch] == max(history.valid_score[1:])

        def logits(rows, weights=weights):
            x = Inputs(inputs).take(rows)
            return build_network(job.blueprint, weights)(torch.tensor(x)).detach()

        said = logits(replicate.valid).argmax(1).numpy()
        assert accuracy(Inputs(inputs).labels[replicate.valid], said) == pytest.approx(
            history.valid_score[history.best_epoch], abs=1e-5
        )
        np.testing.assert_allclose(logits(replicate.test).softmax(1), tests["best"], atol=1e-4)


def test_scaling_sees_training_windows_only(pair):
    job, inputs = job_for(pair, GENOMES["mlp"], 1, pair.split.finals[:1])
    mean = fit(job, inputs).weights[0]["input.mean"]
    np.testing.assert_allclose(mean, inputs[0].data[job.replicates[0].train].mean(0), atol=1e-5)


def test_a_block_waits_until_it_thaws(pair):
    job, inputs = job_for(pair, GENOMES["mlp"], 2, few_rows(pair, 60))
    first = weights_of(new_network(job.blueprint, job.replicates[0].seed))
    after = fit(replace(job, recipe=replace(job.recipe, thaws=(2, 1, 0))), inputs).weights[0]
    assert np.array_equal(first["dense1.0.weight"], after["dense1.0.weight"])
    assert not np.array_equal(first["dense2.1.weight"], after["dense2.1.weight"])


def test_the_fused_step_is_adamw():
    rng = torch.Generator().manual_seed(0)
    ours = {"w": torch.randn(5, 3, generator=rng)}
    theirs = ours["w"].clone().requires_grad_()
    optimiser = torch.optim.AdamW([theirs], lr=0.1, weight_decay=0.2)
    adam = Adam([ours["w"]], 0.2)
    for _ in range(4):
        gradient = torch.randn(3, 5, generator=rng).T
        theirs.grad = gradient.contiguous()
        optimiser.step()
        adam.step([ours["w"]], [gradient], 0.1)
    torch.testing.assert_close(ours["w"], theirs.detach())


def test_the_loop_lowers_whatever_objective_the_recipe_names(pair, genome, monkeypatch):
    def always_the_first_class(network, batch, job):
        return objectives.cross_entropy(network, batch._replace(labels=0 * batch.labels), job)

    monkeypatch.setitem(objectives.OBJECTIVES, "first", always_the_first_class)
    job, inputs = job_for(pair, genome.changed(epoch_steps=8, learning_rate=0.05), 5)
    outcome = fit(replace(job, recipe=replace(job.recipe, objective="first")), inputs)
    assert not outcome.predictions[0]["valid"].argmax(1).any()


def test_every_family_learns_in_bf16(genome):
    pair = support.pair("training.precision=bf16")
    assert min(history.score for history in fit(*job_for(pair, genome, 25)).histories) > 0.7


def test_divergence_is_an_outcome_with_its_reason(pair, genome):
    outcome = fit(*job_for(pair, genome.changed(learning_rate=1e30, weight_decay=1.0)))
    assert "diverged" in outcome.failure


def test_each_gene_changes_the_training_or_else_not_the_id(pair, genome):
    def trained(design):
        return fit(*transfer_job(pair, design.genome, folds=pair.split.folds[:1])).histories

    base = pair.constraints.design(genome)
    before, changed = trained(base), 0
    families = {**load_space("auto").families, **load_space("all").families}
    for path, gene in families[genome.family].genes_of(base.genome).items():
        place, table = path.split(".")[1:], base.genome.model_dump()
        others = [value for value in gene.extremes if value != flatten(base.genome)[path]]
        if not others or place == ["depth"]:
            continue
        owner = table["options"] if place[0] in table["options"] else table
        if len(place) == 2:
            owner = table["plan"] if place[0] == "plan" else table["blocks"][int(place[0][5:]) - 1]
        owner[place[-1]] = {"band": "2-8", "keep": 20}.get(place[0], others[0])
        try:
            design = pair.constraints.design(genome.changed(**table))
        except DoesNotFit:
            continue
        assert (trained(design) == before) == (design.id == base.id), path
        changed += design.id != base.id
    assert changed >= 15


def test_genes_that_the_data_cannot_use_do_not_change_the_id():
    frame = support.pair().constraints
    idle = {
        "rotation": 0.3,
        "time_shift": 0.1,
        "alignment": "euclidean",
        "keep": 999,
        "band": "0-99",
    }
    assert frame.design(GENOMES["mlp"].changed(**idle)).id == frame.design(GENOMES["mlp"]).id

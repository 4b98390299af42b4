"""Simulated pairs whose answer is known."""

from dataclasses import replace

import numpy as np
import pytest

from evosearch.genomes import Genome
from evosearch.transfer.ablation import ablate
from evosearch.transfer.amounts import narrowing
from evosearch.transfer.arms import Arm
from evosearch.transfer.plans import ablation_plans
from tests import support
from tests.support import GENOMES, domain_of

CORNERS = np.array([[x, y] for x in (-1, 0, 1) for y in (-1, 0, 1)])
NETWORK = GENOMES["mlp"].changed(
    view="waveform",
    blocks=[{"units": 2}, {"units": 48}],
    normalisation="none",
    dropout=0,
    activation="tanh",
)


def grid(name, recordings, mixing, order):
    """Nine classes on a grid in two of eight channels; the others are louder noise."""
    rng = np.random.default_rng(list(name.encode()))
    signals, labels = [], []
    for corner, label in list(zip(CORNERS, order, strict=True)) * recordings:
        levels = np.c_[rng.normal(corner, 0.15, (4, 2)), rng.normal(size=(4, 6))]
        signals.append(np.repeat(levels, 4, axis=0) @ mixing)
        labels.append(str(label))
    return domain_of(signals, labels, name=name, length=4, step=4)


def ablation(tmp_path, target, amounts=(1,)):
    data = grid("s", 30, np.eye(8), range(9)), target
    with support.session(
        tmp_path, "training.epochs=30", "validation.folds=3", data=data, genomes=[NETWORK]
    ) as session:
        return ablate(session.setup.known[0], session.scheduler, amounts)


def best_single_block(found):
    single = [row for row in found.rows if len(row["learning"].split()) == 1]
    first, second, *_ = sorted(single, key=lambda row: -row["validation"])
    return first, second


def test_mixed_channels_call_for_the_input_block(tmp_path):
    mixing = np.linalg.qr(np.random.default_rng(0).normal(size=(8, 8)))[0]
    found = ablation(tmp_path, grid("t", 12, mixing, range(9)))
    first, second = best_single_block(found)
    assert first["plan"] == "only dense1"
    assert first["accuracy"] > second["accuracy"] + 0.2
    (advice,) = found.recommendations
    assert {"only head", "none"}.isdisjoint([advice["plan"], *advice["ties"]])
    sources = [fit for fit in support.events(tmp_path, "fit") if fit["side"] == "source"]
    assert len(sources) <= 3  # one for each round, whatever the number of plans


def test_permuted_labels_call_for_the_head(tmp_path):
    found = ablation(tmp_path, grid("t", 12, np.eye(8), (4, 8, 0, 6, 2, 7, 1, 3, 5)))
    rows = {row["plan"]: row for row in found.rows}
    assert rows["only head"]["accuracy"] > rows["only dense1"]["accuracy"] + 0.2
    (advice,) = found.recommendations
    assert "head" in rows[advice["plan"]]["learning"]
    assert {"only dense1", "none"}.isdisjoint(advice["ties"])


def test_plans_that_do_equally_well_on_few_windows_are_undecided(tmp_path):
    data = support.rhythms("s", strength=9), support.rhythms("t", strength=9)
    with support.session(tmp_path, data=data, genomes=[GENOMES["mlp"]]) as session:
        found = ablate(session.setup.known[0], session.scheduler, [0.5, 1])
    assert [advice["amount"] for advice in found.recommendations] == [0.5, 1]
    assert "cannot decide between it and every other" in found.recommendations[1]["sentence"]


def test_further_seeds_go_to_close_plans_and_the_advised_genome_trains_as_its_plan_did(tmp_path):
    found = ablation(tmp_path, grid("t", 4, np.eye(8), (4, 8, 0, 6, 2, 7, 1, 3, 5)))
    seeds = {row["plan"]: row["seeds"] for row in found.rows}
    (advice,) = found.recommendations
    assert seeds["none"] == 1 < seeds[advice["plan"]] == max(seeds.values())
    assert all(row["loss_low"] <= row["loss"] <= row["loss_high"] for row in found.rows)
    assert min(row["loss"] for row in found.rows) == 0
    frame = support.pair().constraints
    plans, _ = ablation_plans(frame.design(GENOMES["mlp"]), frame)
    for arm in plans.values():
        stored = frame.design(Genome(**arm.genome.model_dump(mode="json")))
        fits = (own.fit(support.pair(), [], 4) for own in (arm, Arm(stored)))
        ours, theirs = ((fit.recipe.rates, fit.recipe.thaws, bool(fit.parent)) for fit in fits)
        assert ours == theirs
    assert plans["gradual unfreezing"].fit(support.pair(), [], 4).recipe.thaws == (2, 1, 0)


def test_every_plan_is_there_once(genome):
    frame = support.pair().constraints
    design = frame.design(genome)
    blocks = design.blueprints["target"].names
    plans, _ = ablation_plans(design, frame)
    solved = {name: plans.pop(name) for name in list(plans) if "solved" in name}
    assert all(plan.design.genome.solves_head for plan in solved.values())
    freeze_points = [("head",), *(blocks[i:] for i in range(len(blocks) - 1)), ("head",)]
    assert [plan.learning for plan in solved.values()] == freeze_points
    assert solved["solved head, pooled"].design.pools_in_head
    learning = [
        plan.learning for plan in plans.values() if plan.transfers and not plan.genome.unfreezing
    ]
    wanted = {(b,) for b in blocks} | {tuple(o for o in blocks if o != b) for b in blocks}
    wanted |= {part for i in range(len(blocks)) for part in (blocks[:i], blocks[i:])}
    assert sorted(learning) == sorted(wanted)
    others = [name for name, plan in plans.items() if not plan.transfers or plan.genome.unfreezing]
    assert others == ["from scratch", "head, then all", "gradual unfreezing"]


def test_a_smaller_amount_lies_within_a_larger_and_keeps_every_class():
    pair = support.pair()
    fold = pair.split.folds[0]
    small, large = (narrowing(pair, share, 0.1)(fold).target for share in (0.1, 0.5))
    assert set(small.train) < set(large.train) < set(fold.target.train)
    assert len(large.train) == pytest.approx(len(fold.target.train) / 2, abs=2)
    assert set(pair.domains["target"].labels[small.train]) == {0, 1, 2}
    assert replace(small, train=fold.target.train).key == fold.target.key

"""Training in episodes, and turning a ring of electrodes by fractions."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from evosearch.genomes import Genome
from evosearch.training import batches
from evosearch.training.episodes import Episodes
from evosearch.training.inputs import Inputs
from evosearch.training.learner import Learner
from evosearch.views import Transform
from tests import support

FRAMES = Genome(
    family="residual-cnn",
    view="power-frames",
    options={"width": 8},
    blocks=[{}],
    normalisation="batch",
    learning_rate=0.02,
    epoch_steps=8,
    scaling="none",
)


@pytest.fixture(scope="module")
def pair():
    data = tuple(replace(domain, ring=True) for domain in support.domains())
    return support.pair("validation.protocol=per-subject", data=data)


def test_an_episode_has_each_class_twice_from_one_person_and_two_sessions_if_there_are():
    labels, people = np.tile([0, 1, 2], 12), np.repeat([0, 1, 2], 12)
    sessions = np.r_[np.repeat([0, 1], 6), np.zeros(24, int)]
    labels[24:] %= 2  # the last person lacks a class
    episodes = Episodes(np.arange(36), labels, np.c_[people, sessions], 3)
    rows = episodes.draw(200, np.random.default_rng(0))
    assert (labels[rows] == [0, 1, 2]).all()
    assert (people[rows] == people[rows[:, :1, :1]]).all()
    assert (rows[:, 0] != rows[:, 1]).all()
    assert set(rows.ravel()) == set(range(24))
    first = rows[people[rows[:, 0, 0]] == 0]
    assert (sessions[first[:, 0]] != sessions[first[:, 1]]).all()


def test_a_network_learns_in_episodes_on_the_source_and_as_usual_on_the_target(pair):
    job, views = support.job_for(pair, FRAMES.changed(episodic=True), 10, pair.split.folds[:1])
    plain = support.fit(*support.job_for(pair, FRAMES, 10, pair.split.folds[:1]))
    (history,) = support.fit(job, views).histories
    assert history.score > 0.9
    assert history.train_loss != plain.histories[0].train_loss
    tuning = support.fit_of(pair, FRAMES.changed(episodic=True)).transferred(2)
    assert tuning.recipe.objective == "cross-entropy"
    assert not support.pair().constraints.design(FRAMES.changed(episodic=True)).genome.episodic


def augmented(pair, together=1, **genes):
    job, views = support.job_for(pair, FRAMES.changed(**genes))
    learner = Learner(job, Inputs(views), job.replicates[0], "cpu")
    return batches._augmented(learner, np.zeros(12, int), together)[0][:, :, 0]


def test_a_turned_window_lies_between_itself_and_the_same_on_a_turned_armband(pair):
    domain, transform = pair.domains["source"], Transform("power-frames")
    state = pair.viewed("source", transform).state
    back, own, forward = (
        transform.apply(replace(domain, signal=np.roll(domain.signal, by, 1)), state=state).take(
            [0]
        )
        for by in (1, 0, -1)
    )
    turned = augmented(pair, 4, turning=0.4)
    for window in turned.numpy():
        steps = np.c_[(back - own).ravel(), (forward - own).ravel()]
        shares, error, *_ = np.linalg.lstsq(steps, (window - own).ravel())
        assert error < 1e-4
        assert abs(shares.min()) < 1e-4 < shares.max() <= 1.0001
    assert len(turned.unique(dim=0)) == 3


def test_a_change_of_gain_adds_to_a_channels_levels_and_to_nothing_else(pair):
    change = augmented(pair, channel_gain=0.3) - augmented(pair)
    levels = change[:, :20].unflatten(1, (5, 4))
    torch.testing.assert_close(levels, levels[:, :1, :, :1].expand_as(levels))
    assert levels.std() > 0.3
    assert not change[:, 20:].any()


def test_level_alignment_takes_away_a_subjects_gain_and_keeps_the_pattern_of_channels():
    domain = support.rhythms("s", ("a",), subjects=2)
    louder = replace(domain, signal=domain.signal * np.repeat([1, 9], 128)[:, None].astype("f"))
    ours, theirs = (Transform("rms", alignment="level").apply(d).data for d in (domain, louder))
    np.testing.assert_allclose(ours, theirs, atol=1e-5)
    assert ours.mean(0)[0] > 0.2 > ours.mean(0)[1:].max()


def test_frozen_blocks_can_take_the_targets_own_statistics(pair):
    frozen = {"stem": "frozen", "residual1": "frozen", "head": "solved"}
    louder = replace(pair.domains["target"], signal=50 * pair.domains["target"].signal)
    data = support.pair(data=(pair.domains["source"], louder))
    changed = {}
    for renormalise in (False, True):
        genome = FRAMES.changed(plan=frozen, source_use="pretrain", renormalise=renormalise)
        job, views = support.transfer_job(data, genome, 4, data.split.folds[:1])
        (weights,), start = support.fit(job, views).weights, job.replicates[0].start
        moved = {name for name in start if not np.array_equal(start[name], weights[name])}
        changed[renormalise] = {name for name in moved if name.startswith(("stem", "residual"))}
    assert not changed[False]
    assert changed[True] == {name for name in start if "running_" in name}

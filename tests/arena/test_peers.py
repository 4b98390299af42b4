"""The peers learn, and learn nothing from the test windows."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.covariance import oas

from experiments.arena.peers import classic, eegnet
from experiments.arena.peers.minirocket import minirocket
from experiments.arena.problem import Problem
from experiments.arena.tasks import TASKS

PEOPLE = [("s", "source"), ("t", "source")] + [(p, r) for p in "uv" for r in ("train", "test")]


def problem_of(task):
    """In class "b" the first channel carries a 13 Hz wave, locked to the window."""
    rows = [(person, role, label) for person, role in PEOPLE for label in "ab" * 8]
    table = pd.DataFrame(rows, columns=["person", "role", "label"])
    x = np.random.default_rng(0).normal(size=(len(table), 4, 128)).astype(np.float32)
    x[table["label"] == "b", 0] += 4 * np.sin(2 * np.pi * 13 * np.arange(128) / task.rate)
    return Problem(task, task.study(), x, table)


@pytest.mark.parametrize(
    ("task", "peer"),
    [
        ("fingers", classic.tangent_space),
        ("next-day", classic.time_delay),
        ("covert-words", classic.log_covariance),
        ("next-day", classic.hudgins),
        ("next-day", classic.waveform),
        ("p300", classic.own_method),
        ("ssvep", classic.own_method),
        ("ssvep", eegnet.eegnet),
    ],
)
def test_a_peer_learns_and_other_test_windows_do_not_change_its_answers(task, peer, monkeypatch):
    monkeypatch.setattr(eegnet, "SOURCE_STEPS", (40, 40))
    monkeypatch.setattr(eegnet, "PERSON_STEPS", {"eegnet": 10})
    problem = problem_of(TASKS[task])
    test = problem.rows("test")
    answers = dict(peer(problem))
    assert min(np.mean(said == problem.labels[test]) for said in answers.values()) > 0.8

    x, table, kept = problem.x.copy(), problem.table.copy(), np.arange(len(test)) % 4 < 2
    x[test[~kept]] = 1000 * x[test[~kept]] + 1000
    table.loc[test, "label"] = table["label"][test].map({"a": "b", "b": "a"})
    for name, said in peer(replace(problem, x=x, table=table)):
        np.testing.assert_array_equal(said[kept], answers[name][kept])


def test_a_cap_spares_the_rare_class_and_the_other_roles():
    problem = problem_of(TASKS["heartbeats"])
    problem.table.loc[problem.rows("source")[:3], "label"] = "rare"
    capped = problem.capped("source", 11)
    source = capped.labels[capped.rows("source")]
    assert dict(zip(*np.unique_counts(source), strict=True)) == {"a": 4, "b": 4, "rare": 3}
    others = (own.x[own.rows("train", "test")] for own in (capped, problem))
    np.testing.assert_array_equal(*others)


def test_shrinkage_is_that_of_scikit_learn():
    x = np.random.default_rng(0).normal(size=(4, 3, 20))
    x[:2, 0] *= 5
    expected = [oas(window.T, assume_centered=True)[0] for window in x]
    np.testing.assert_allclose(classic.shrink(x @ x.mT / 20, 20), expected)


def test_eegnet_filters_as_if_in_time_first_and_then_in_space():
    network, x = eegnet.EEGNet(3, 50, 2, 9), torch.randn(5, 3, 50)
    network.body = network.head = torch.nn.Identity()
    in_time = torch.conv2d(x[:, None], network.temporal.weight.flip(-1)[:, None], padding="same")
    in_space = torch.conv2d(in_time, network.spatial.weight[:, None], groups=eegnet.FILTERS)
    torch.testing.assert_close(network(x), in_space[:, :, 0])


def test_minirocket_refuses_a_folder_that_is_no_environment(tmp_path):
    with pytest.raises(RuntimeError, match="no environment with aeon"):
        minirocket(problem_of(TASKS["ssvep"]), tmp_path)

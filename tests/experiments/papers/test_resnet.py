import sys

import numpy as np
import pytest

import evosearch
from experiments.papers import resnet


def test_the_control_learns_and_answers_the_runs_test_set(tmp_path, monkeypatch):
    """A tiny ResNet with random weights stands in for the download."""
    transformers = pytest.importorskip("transformers")
    config = transformers.ResNetConfig(embedding_size=16, hidden_sizes=[32], depths=[1])
    transformers.ResNetForImageClassification(config).save_pretrained(tmp_path / "tiny")
    rng, y = np.random.default_rng(0), np.resize(["high", "low"], 100)
    source, target = (
        evosearch.Trials(rng.normal(size=(100, 70)) + 3 * (y == "high")[:, None], y) for _ in "st"
    )
    run = evosearch.Run.create({}, tmp_path / "run", "bird2020-mlp", source=source, target=target)
    monkeypatch.setattr(resnet, "BATCH", 8)
    answers = resnet.answers(run, "target", str(tmp_path / "tiny"), 8, 0)
    assert set(answers["window"]) == set(run.test_baselines()["window"])
    assert run.score(answers)["accuracy"] > 0.8
    with pytest.raises(evosearch.InputError, match="Give --resnet a folder"):
        resnet.load(str(tmp_path / "run"), 2)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "transformers", None)
    with pytest.raises(evosearch.InputError, match=r'pip install "\.\[resnet\]"'):
        resnet.load(resnet.IMAGENET, 2)

from unittest.mock import patch

import pytest

import evosearch
from evosearch.ensemble import Ensemble
from tests.export.bench import WEAK, command, write_study


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("people"))


@pytest.fixture(scope="session")
def run(study, tmp_path_factory):
    """A finished run with two genomes on its front."""
    out = tmp_path_factory.mktemp("export") / "run"
    genomes = [f"--genome={study.with_name(name)}" for name in ("strong.json", "weak.json")]
    assert command("benchmark", study, "--out", out, *genomes).exit_code == 0
    return out


@pytest.fixture(scope="session")
def ensemble(run):
    out = run.with_name("ensemble")
    assert command("export", run, "--ensemble", "--out", out).exit_code == 0
    return out


@pytest.fixture(scope="session")
def causal_run(study):
    """A run with every causal step, whose ensemble has networks and linear models that align."""
    folder = study.parent / "causal"
    folder.mkdir()
    text = study.read_text().replace('manifest = "', 'manifest = "../')
    text = text.replace("[2, 25]", '[2, 25]\nnotch = 28\nunit = "mV"')
    (folder / "study.toml").write_text(text + "[windows]\nstep = 0.25\ncausal = true\n")
    frames = {"family": "rnn", "view": "power-frames", "blocks": [{"units": 8}], "band": "4-20"}
    genomes = {
        "tangent": {"family": "linear", "view": "tangent-space", "alignment": "riemannian"},
        "kernels": {"family": "linear", "view": "kernels", "alignment": "standardise"},
        "frames": frames | {"alignment": "level", "learning_rate": 0.02},
        "raw": WEAK | {"alignment": "euclidean", "learning_rate": 0.02},
    }
    run = evosearch.Run.create(folder / "study.toml", folder / "run", [*genomes.values()])
    with patch.object(Ensemble, "select", lambda own, *_: everyone(own)):
        assert command("benchmark", run.path).exit_code == 0
    return run.path


def everyone(candidates):
    """Every candidate is perfect on this data, and one alone would be chosen."""
    names = [*candidates][:4]
    return Ensemble(tuple(names), (0.4, 0.3, 0.2, 0.1)[: len(names)], (1.5,) * len(names), 2.0)

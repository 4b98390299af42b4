"""`explain` on simulated recordings, in which the class is planted at a known place."""

import json

import numpy as np
import pytest

import evosearch
from evosearch.errors import InputError, InputWarning
from evosearch.report.sections.explanation import explanation
from evosearch.signals.channels.positions import scalp_positions
from tests.export.bench import contents

pytestmark = pytest.mark.filterwarnings("ignore::evosearch.errors.InputWarning")
CHANNELS = ["Fp1", "Fp2", "C3", "Cz", "C4", "P3", "P4", "Oz"]
RATE = 128
TIME = np.arange(RATE) / RATE
PLACES = np.array(list(scalp_positions(CHANNELS).values()))
# Each electrode picks up its neighbours' sources too, as through a skull.
SPREAD = np.exp(-((np.linalg.norm(PLACES[:, None] - PLACES, axis=2) / 0.06) ** 2))
LINEAR = {"family": "linear", "view": "tangent-space", "alignment": "centre", "source_use": "pool"}
NETWORK = {"family": "mlp", "view": "band-power", "blocks": [{"units": 8}], "learning_rate": 0.02}


@pytest.fixture(autouse=True)
def _only_this_section(monkeypatch):
    monkeypatch.setattr("evosearch.report.sections.SECTIONS", (explanation,))


def recordings(channel, wave):
    """Four people, in whose trials of the class "b" a source under `channel` adds `wave(rng)`."""
    rng = np.random.default_rng(0)
    y = np.tile(["a", "b"], 80)
    sources = rng.normal(size=(len(y), len(CHANNELS), RATE))
    for trial in np.flatnonzero(y == "b"):
        sources[trial, CHANNELS.index(channel)] += wave(rng)
    subjects = np.repeat(np.arange(4), 40)
    return evosearch.Trials(SPREAD @ sources, y, RATE, subjects, channels=CHANNELS)


def rhythm(hertz, size=1.5, during=1):
    return lambda rng: size * during * np.sin(2 * np.pi * (hertz * TIME + rng.random()))


def start(out, target, genomes, test=True, **validation):
    study = {
        "target": {"simulated": True},
        "validation": {"folds": 2, "test_fraction": 0.4, "align_on": "training", **validation},
        "training": {"epochs": 8},
        "benchmark": {"seeds": 1, "genomes": 1},
        "compute": {"workers": 0, "device": "cpu"},
    }
    return evosearch.run(study, out, target=target, genomes=genomes, test=test, verbose=False)


def about(run):
    return json.loads((run.path / "explanation.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("protocol", ["grouped", "per-subject"])
def test_the_planted_source_is_found_and_the_run_stays_as_it_was(tmp_path, protocol):
    burst = rhythm(21, 4, np.exp(-(((TIME - 0.69) / 0.07) ** 2)))
    run = start(tmp_path, recordings("C4", burst), [LINEAR, NETWORK], protocol=protocol)
    before = run.summary, contents(run.model.path), contents(run.ensemble.path)
    losses = run.explain()
    assert (run.summary, contents(run.model.path), contents(run.ensemble.path)) == before

    planted = {"channel": "C4", "band": "13–30 Hz", "time": "0.625 to 0.75 s"}
    for model in ("winner", "ensemble"):
        for kind, part in planted.items():
            own = losses[(losses["model"] == model) & (losses["kind"] == kind)]
            own = own.set_index("part")["loss"]
            assert own[part] > max(0.15, 2 * own.drop(part).max()), (model, own)
    assert about(run)["scores"]["ensemble"]["accuracy"] == run.summary["ensemble"]["accuracy"]
    assert about(run)["warnings"] == []
    page = (run.path / "report.html").read_text(encoding="utf-8")
    assert "figure-explanation-scalp" in page

    # An extended search can end with another winner, of which the section would say nothing true.
    stale = about(run) | {"models": {"winner": {"another": 1}}}
    (run.path / "explanation.json").write_text(json.dumps(stale))
    assert "figure-explanation" not in run.report().read_text(encoding="utf-8")


def test_a_model_that_reads_the_eyes_warns(tmp_path):
    run = start(tmp_path, recordings("Fp1", rhythm(2)), [LINEAR])
    with pytest.warns(InputWarning, match="The winner loses .* eye movements"):
        run.explain()
    top, _, rest = (run.path / "report.html").read_text(encoding="utf-8").partition("</header>")
    assert "The ensemble loses" in top
    assert "Warning: The ensemble loses" in rest


def test_a_run_without_a_tested_model_is_refused(tmp_path):
    run = start(tmp_path, recordings("Cz", rhythm(10)), [LINEAR], test=False)
    with pytest.raises(InputError, match="test set stays locked"):
        run.explain()

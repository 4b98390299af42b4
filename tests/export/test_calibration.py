import shutil

import numpy as np
import pytest
from safetensors.numpy import load_file

from evosearch.errors import InputError
from evosearch.runs import read_json, write_json
from tests.export.bench import LABELS, STRONG, command, contents, predict, record, write_people

GAINS = (8, 1, 0.2)


@pytest.fixture(scope="module")
def newcomer(tmp_path_factory):
    folder = tmp_path_factory.mktemp("newcomer")
    write_people(folder, "cat", {"cat": GAINS}, 1, 3)
    (folder / "cat.toml").write_text('[target]\nmanifest = "cat.csv"')
    return folder / "cat.toml"


@pytest.fixture(scope="module")
def calibrated(run, newcomer):
    command("calibrate", run / "model", newcomer, "--out", newcomer.with_name("model"))
    return newcomer.with_name("model")


def score(model, folder, *words):
    files = {label: record(folder / f"{i}.csv", label, i, GAINS) for i, label in enumerate(LABELS)}
    return np.mean([predict(model, file, *words)["label"] == y for y, file in files.items()])


def test_a_calibrated_model_reads_its_person_with_no_reference(run, calibrated, tmp_path):
    assert score(run, tmp_path, "--subject", "ann") < 0.6
    assert score(calibrated, tmp_path) > 0.9


def test_the_plan_is_kept_and_the_scaling_is_refitted(run, calibrated):
    before, after = (load_file(m / "weights.safetensors") for m in (run / "model", calibrated))
    same = {name for name in before if np.array_equal(before[name], after[name])}
    assert same == {"input.columns", "dense2.0.weight", "dense2.0.bias"}


def test_a_block_that_the_plan_resets_keeps_what_the_target_taught_it(run, newcomer, tmp_path):
    command("calibrate", run, newcomer, "--out", tmp_path, "--epochs", 1)
    before, after = (load_file(m / "weights.safetensors") for m in (run / "model", tmp_path))
    assert np.corrcoef(before["head.0.weight"].flat, after["head.0.weight"].flat)[0, 1] > 0.9


def test_a_plan_that_freezes_everything_still_tunes_the_head(run, newcomer, tmp_path):
    frozen = shutil.copytree(run / "model", tmp_path / "frozen")
    genome = STRONG | {"plan": dict.fromkeys(STRONG["plan"], "frozen")}
    write_json(frozen / "genome.json", {"genome": genome})
    command("calibrate", frozen, newcomer, "--out", tmp_path / "new", "--epochs", 1)
    before, after = (load_file(m / "weights.safetensors") for m in (frozen, tmp_path / "new"))
    changed = {n.split(".")[0] for n in before if not np.array_equal(before[n], after[n])}
    assert changed == {"input", "head"}


def test_the_old_test_scores_are_not_claimed(calibrated):
    assert "accuracy" not in read_json(calibrated / "model.json")["measured"]
    assert "not been tested" in (calibrated / "README.md").read_text()


def test_an_ensemble_is_calibrated_member_by_member(ensemble, newcomer, tmp_path):
    command("calibrate", ensemble, newcomer, "--out", tmp_path / "model")
    assert len(read_json(tmp_path / "model" / "model.json")["members"]) == 2
    assert score(tmp_path / "model", tmp_path) > 0.9


@pytest.mark.parametrize(
    ("recordings", "words", "message"),
    [
        ("cat.toml", ["--set", "classes=[769]"], "lack .*=1"),
        ("cat-cat-0-{label}.csv", [], "label '0', which is no class"),
        ("cat-cat-0-0.csv", [], "nothing gives its labels"),
        ("cat.toml", ["--epochs", "0"], "at least 1 epoch"),
    ],
)
def test_unfit_recordings_are_refused(run, newcomer, tmp_path, recordings, words, message):
    with pytest.raises(InputError, match=message):
        command("calibrate", run, newcomer.with_name(recordings), "--out", tmp_path / "m", *words)
    assert not list(tmp_path.iterdir())


def test_several_people_are_refused(run, study, tmp_path):
    with pytest.raises(InputError, match=r"2 people \(ann, bob\)"):
        command("calibrate", run, study, "--out", tmp_path)


def test_the_model_to_start_from_is_never_replaced(run, newcomer):
    before = contents(run / "model")
    with pytest.raises(InputError, match="holds the model to start from"):
        command("calibrate", run, newcomer, "--out", run / "model")
    assert contents(run / "model") == before


def test_calibration_trains_on_the_device_that_is_named(run, newcomer, tmp_path, monkeypatch):
    monkeypatch.setattr("evosearch.training.hardware.gpu_problem", lambda: "it broke")
    with pytest.raises(InputError, match='"cuda", but it broke'):
        command("calibrate", run / "model", newcomer, "--out", tmp_path / "new", "--device=cuda")

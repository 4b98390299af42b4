import html
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import evosearch
from evosearch.errors import InputError, RunError
from evosearch.export.replace_folder import replacing
from evosearch.runs import RunFolder, read_events, read_json
from evosearch.workflow.setup import Setup
from tests.export.bench import LABELS, command, contents, hidden, predict, record


@pytest.mark.parametrize(("folder", "key"), [("model", "model"), (".", "ensemble")])
def test_the_summarys_score_is_what_predict_gives_on_the_test_files(
    run, study, tmp_path, folder, key
):
    pair = Setup.stored(RunFolder(run)).data
    domain, test, right = pair.domains["target"], pair.split.whole.target.test, []
    for number, row in zip(*np.unique(domain.recording[test], return_index=True), strict=True):
        origin, label = domain.origins[number], domain.classes[domain.labels[test[row]]]
        file = Path(shutil.copy(study.with_name(origin.name), tmp_path))
        right += list(predict(run / folder, file, "--subject", origin.subject)["label"] == label)
    summary = read_json(run / "summary.json")
    model = summary[key]
    assert len(right) == len(test)
    assert model["accuracy"] == pytest.approx(np.mean(right), abs=1e-6)
    assert 0.8 < model["accuracy"] <= model["high"]
    assert summary["model"]["bytes"] == (run / "model" / "model.onnx").stat().st_size


def test_a_model_holds_no_path_of_this_machine(run, study, ensemble):
    places = [study.parent, run.parent, Path(evosearch.__file__).parent, Path(sys.prefix)]
    for name, content in (contents(run / "model") | contents(ensemble)).items():
        assert not [place for place in places if str(place).encode() in content], name


def test_the_card_says_simulated_and_keeps_labels_as_text(run):
    card = (run / "model" / "README.md").read_text()
    assert "Trained on simulated data" in card
    assert f"{100 * read_json(run / 'summary.json')['model']['accuracy']:.1f} %" in card
    assert "<b>" not in card
    assert all(label in html.unescape(card) for label in LABELS)


def test_the_winner_is_exported_without_the_data(run, study, tmp_path):
    with hidden(study.with_name("target.csv")):
        command("export", run, "--out", tmp_path / "model")
    assert contents(tmp_path / "model") == contents(run / "model")


def test_a_finished_run_exports_nothing_again(run, tmp_path):
    copy = Path(shutil.copytree(run, tmp_path / "run"))
    before = len(list(read_events(copy / "journal.jsonl", "refit")))
    command("benchmark", copy)
    assert len(list(read_events(copy / "journal.jsonl", "refit"))) == before
    assert contents(copy / "model") == contents(run / "model")


def test_another_member_of_the_front_replaces_a_model_but_not_the_users_files(run, tmp_path):
    out = Path(shutil.copytree(run / "model", tmp_path / "model"))
    (out / "notes.txt").write_text("mine")
    other = read_json(run / "summary.json")["front"][1]
    command("export", run, "--genome", other["id"], "--out", out)
    assert read_json(out / "genome.json")["genome"] == other["genome"]
    assert (out / "notes.txt").read_text() == "mine"
    assert not (out / "alignment.safetensors").exists()  # the winner's, which aligned
    assert list(tmp_path.iterdir()) == [out]


def test_an_ensemble_averages_its_members(ensemble, tmp_path):
    file = record(tmp_path / "new.csv", LABELS[0], 7)
    whole, *parts = (
        predict(model, file, "--subject", "ann")[LABELS].to_numpy()
        for model in (ensemble, *(ensemble / "members").iterdir())
    )
    assert len(parts) == 2
    np.testing.assert_allclose(whole, np.mean(parts, axis=0), atol=1e-6)


def test_several_finalists_make_an_ensemble(run, ensemble, tmp_path):
    ids = [entry["id"] for entry in read_json(run / "summary.json")["front"]]
    command("export", run, *(f"--genome={name}" for name in ids), "--out", tmp_path / "model")
    ours, front = (read_json(model / "model.json") for model in (tmp_path / "model", ensemble))
    assert (ours["id"], ours["members"]) == (front["id"], front["members"])


@pytest.mark.parametrize("name", ["thesis.txt", "model.json"])
def test_a_folder_that_is_not_a_model_is_never_overwritten(run, tmp_path, name):
    (tmp_path / name).write_text('{"format": "layers-model"}')
    with pytest.raises(InputError, match=tmp_path.name):
        command("export", run, "--out", tmp_path)
    assert contents(tmp_path) == {name: b'{"format": "layers-model"}'}


def test_a_failed_export_leaves_the_old_model_whole(run, tmp_path):
    out = Path(shutil.copytree(run / "model", tmp_path / "model"))
    with pytest.raises(RunError, match="No space"), replacing(out) as folder:
        (folder / "model.onnx").write_text("half")
        raise OSError(28, "No space left on device")
    assert contents(out) == contents(run / "model")
    assert list(tmp_path.iterdir()) == [out]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--genome", "abc"], "no genome 'abc'.*Choose from"),
        (["--genome", "abc", "--ensemble"], "not both"),
        (["--ensemble"], "kept for the run's winner"),
    ],
)
def test_a_wrong_choice_is_refused(run, words, message):
    with pytest.raises(InputError, match=message):
        command("export", run, "--out", run / "model", *words)


def test_a_newer_format_is_refused(run, tmp_path):
    out = Path(shutil.copytree(run / "model", tmp_path / "model"))
    newer = read_json(out / "model.json") | {"format": 99, "novelty": True}
    (out / "model.json").write_text(json.dumps(newer))
    with pytest.raises(InputError, match=r"has format 99.*Upgrade evosearch"):
        predict(out, record(tmp_path / "new.csv", LABELS[0], 7))

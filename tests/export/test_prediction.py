import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from evosearch.errors import InputError
from evosearch.export.description import ModelDescription
from evosearch.runs import read_json, read_table, write_json
from tests.export.bench import LABELS, command, predict, record, write_people

ANN = ("--subject", "ann")
FORMAT_1 = Path(__file__).with_name("format1")


@pytest.fixture
def file(tmp_path):
    return record(tmp_path / "new.csv", LABELS[0], 7)


@pytest.mark.parametrize("label", LABELS)
def test_each_window_gets_its_start_label_and_probabilities(run, tmp_path, label):
    table = predict(run / "model", record(tmp_path / "new.csv", label, 7), *ANN)
    assert list(table) == ["start", "label", *sorted(LABELS)]
    assert list(table["start"]) == list(np.arange(23) / 2)
    assert (table["label"] == label).mean() > 0.9
    np.testing.assert_allclose(table[LABELS].sum(axis=1), 1, atol=1e-5)


def test_a_label_is_no_formula_in_the_table(run, tmp_path):
    predict(run, record(tmp_path / "new.csv", "=1+1", 7), *ANN)
    text = (tmp_path / "predicted.csv").read_text()
    assert text.count(",'=1+1") == text.count("=1+1") > 1


def test_a_class_may_be_called_start(run, file, tmp_path):
    model = Path(shutil.copytree(run / "model", tmp_path / "model"))
    renamed = read_json(model / "model.json") | {"classes": ["rest", "start", "stop"]}
    write_json(model / "model.json", renamed)
    command("predict", model, file, "--out", tmp_path / "out.csv", *ANN)
    columns = list(read_table(tmp_path / "out.csv")[0])
    assert columns == ["start", "label", "p_rest", "p_start", "p_stop"]


@pytest.mark.parametrize(
    ("change", "words", "tolerance"),
    [
        ({"channels": ["C4", "C3", "Cz"]}, [], 0),
        ({}, ["--set", "channels=[C4,C3,Cz]"], 0),
        ({"rate": 200}, [], 0.02),
    ],
)
def test_another_rate_or_channel_order_is_converted(run, file, change, words, tolerance):
    other = record(file.with_name("other.csv"), LABELS[0], 7, **change)
    ours, theirs = predict(run, file, *ANN), predict(run, other, *ANN, *words)
    assert list(ours["label"]) == list(theirs["label"])
    np.testing.assert_allclose(ours[LABELS], theirs[LABELS], atol=tolerance)


def test_a_missing_channel_is_refused_by_name_and_can_be_mapped(run, file):
    before = predict(run, file, *ANN)
    file.write_text(file.read_text().replace("Cz", "middle"))
    with pytest.raises(InputError, match=r"new\.csv: it has no channel 'Cz'"):
        predict(run, file, *ANN)
    assert predict(run, file, *ANN, "--set", "channels=[C3,middle,C4]").equals(before)


def test_a_new_person_is_aligned_on_reference_recordings(run, tmp_path):
    gains = (8, 1, 1)
    write_people(tmp_path, "cat", {"cat": gains}, 1, 3)
    file = record(tmp_path / "new.csv", LABELS[2], 7, gains)
    aligned = predict(run, file, "--reference", tmp_path / "cat-cat-*.csv")
    assert (aligned["label"] == LABELS[2]).mean() > 0.9
    assert (predict(run, file, *ANN)["label"] == LABELS[2]).mean() < 0.5


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "would erase the class.*--reference.*--subject.*calibrate"),
        (["--subject", "anne"], "no subject 'anne'. Did you mean 'ann'"),
        ([*ANN, "--reference", __file__ + "*.csv"], "No file matches"),
        ([*ANN, "--set", "bandpass=[1,9]"], "trained with bandpass"),
        ([*ANN, "--set", "channels=[C3]"], "the model reads 3"),
    ],
)
def test_what_would_give_wrong_labels_is_refused(run, file, words, message):
    with pytest.raises(InputError, match=message):
        predict(run, file, *words)
    assert not file.with_name("predicted.csv").exists()


def test_a_recording_is_never_overwritten(run, file):
    other = record(file.with_name("other.csv"), LABELS[1], 8)
    for out in (file, other):
        before = out.read_bytes()
        with pytest.raises(InputError, match="not a table of predictions"):
            command("predict", run, file, "--out", out, *ANN)
        assert out.read_bytes() == before


@pytest.mark.parametrize("name", ["model.onnx", "alignment.safetensors", "model.json"])
def test_a_damaged_model_is_named(run, file, tmp_path, name):
    model = Path(shutil.copytree(run / "model", tmp_path / "model"))
    (model / name).write_bytes((model / name).read_bytes()[:50])
    with pytest.raises(InputError, match=f"{name} cannot be"):
        predict(model, file, *ANN)


def test_predicting_needs_neither_pytorch_nor_ray(run, file):
    script = (
        "import sys; from evosearch.cli import app; app(standalone_mode=False); "
        "print(sorted({'torch', 'ray', 'onnxruntime'} & set(sys.modules)))"
    )
    words = ["predict", run, file, "--out", file.with_name("out.csv"), *ANN]
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True)
    assert done.stdout.strip() == "['onnxruntime']", done.stderr


def test_a_stored_model_of_format_1_still_gives_its_answers(file):
    """`export` wrote this folder from the study in bench.py. Never write it anew."""
    found = predict(FORMAT_1, file, *ANN)
    expected = read_table(FORMAT_1 / "expected.csv")
    assert list(found["label"]) == [row["label"] for row in expected]
    chances = [[float(row[label]) for label in LABELS] for row in expected]
    np.testing.assert_allclose(found[LABELS], chances, atol=1e-4)


def test_a_model_of_an_older_format_goes_on_filtering_whole_stretches(tmp_path):
    content = json.loads((FORMAT_1 / "model.json").read_text())
    content["view"]["band"] = "2-8"
    (tmp_path / "model.json").write_text(json.dumps(content))
    ModelDescription.read(tmp_path).write(tmp_path)
    assert ModelDescription.read(tmp_path).view.filters_stretches
    (tmp_path / "model.json").write_text(json.dumps(content | {"format": 3}))
    assert not ModelDescription.read(tmp_path).view.filters_stretches

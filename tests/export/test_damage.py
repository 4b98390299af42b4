"""Model files that are cut short or changed, and what a killed export leaves behind."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import evosearch
from evosearch.errors import InputError
from evosearch.export.checksums import damaged_files
from evosearch.runs.arrays import ArrayStore
from tests.export.bench import command


@pytest.fixture
def copy(run, tmp_path):
    return Path(shutil.copytree(run, tmp_path / "run"))


def flip(path):
    content = bytearray(path.read_bytes())
    content[-2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    "name", ["model/model.onnx", "model/model.json", "ensemble/members/*/*.onnx"]
)
def test_a_repeated_command_names_a_damaged_file_and_rebuilds_it(copy, name):
    path = next(copy.glob(name))
    path.write_bytes(path.read_bytes()[:200])
    assert f"{path} is missing or damaged" in command("benchmark", copy).stderr
    assert damaged_files(copy / "model") == damaged_files(copy / "ensemble") == []


@pytest.mark.parametrize("words", [(), ("--best",)])
def test_export_never_copies_a_damaged_model(copy, tmp_path, words):
    flip(path := next(copy.glob("ensemble/members/*/w*" if words else "model/weights*")))
    assert str(path) in command("export", copy, "--out", tmp_path / "out", *words).stderr
    assert damaged_files(tmp_path / "out") == damaged_files(path.parent) == []


def test_a_changed_bit_is_refused_by_name(copy):
    flip(copy / "model/alignment.safetensors")
    with pytest.raises(InputError, match=r"alignment\.safetensors .* has changed"):
        evosearch.Model(copy).predict(np.ones((1, 3, 64)), subject="ann")


def test_stored_predictions_with_a_changed_bit_are_dropped(tmp_path):
    store = ArrayStore(tmp_path)
    store.put("fit", [{"best": np.ones((3, 2), np.float32)}])
    assert store.get("fit")
    flip(store.path("fit"))
    assert store.get("fit") is None


def test_the_next_command_clears_up_after_a_killed_export(copy):
    (copy / ".model.0123abcd.new").mkdir()
    (copy / "ensemble/notes.txt").write_text("mine")
    (copy / "ensemble").rename(copy / ".ensemble.4194305-0123abcd.old")
    (copy / ".model.1-0123abcd.new").mkdir()  # of a command that still lives
    command("benchmark", copy)
    assert [path.name for path in copy.glob(".*.*.*")] == [".model.1-0123abcd.new"]
    assert (copy / "ensemble/notes.txt").read_text() == "mine"

"""The main job from the command line, on simulated files."""

import html
import json

import pytest

from tests.simulated_pair import simulate_pair

SMALL = (
    "compute.workers=0 search.population=2 search.generations=1 search.space=dash2019 "
    "training.epochs=2 validation.folds=2 benchmark.seeds=1 windows.step=2"
)


def sets(*more):
    return [word for setting in (*SMALL.split(), *more) for word in ("--set", setting)]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return simulate_pair(tmp_path_factory.mktemp("pair"), 0)


def test_the_demo_ends_in_a_verdict_and_a_second_start_trains_nothing(command, tmp_path):
    out = tmp_path / "demo"
    small = sets("search.space=auto", "windows.step=0.5")
    status, printed, errors = command("demo", "--out", out, *small)
    assert status == 0
    summary = json.loads((out / "summary.json").read_text())
    assert " ".join(printed.split()).endswith(summary["verdict"])
    assert "simulated" in errors
    assert summary["simulated"]
    assert summary.keys() >= {"format", "evaluations", "best", "front", "baselines", "seconds"}
    assert len(summary["test"]) == 4
    assert (out / "model/model.onnx").is_file()
    assert "best on validation data" in printed
    assert "A search on the target's labels alone" in printed
    assert summary["verdict"] in html.unescape((out / "report.html").read_text(encoding="utf-8"))

    fits = (out / "journal.jsonl").read_text().count('"event":"fit"')
    assert command("demo", "--out", out, *small)[:2] == (0, printed)
    assert (out / "journal.jsonl").read_text().count('"event":"fit"') == fits


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("search.populaton=4", "Did you mean 'population'"),
        ("target.files=eeg/{label}.edf", "No file matches"),
        ("target.channels=[TP9,AF9]", "AF9"),
        ("target.classes=[relaxed]", "one class"),
        ("validation.folds=900", "900 folds"),
        ("search.space=mpl", "Did you mean 'mlp'"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(command, study, tmp_path, setting, words):
    status, printed, errors = command("run", study, "--out", tmp_path / "run", *sets(setting))
    assert (status, printed) == (2, "")
    assert errors.count("Error: ") == 1
    assert words in errors
    assert not (tmp_path / "run").exists()


def test_a_deadline_reaches_the_search_and_must_be_positive(command, study, tmp_path):
    out = tmp_path / "run"
    status, _, errors = command("run", study, "--out", out, "--minutes", 0, *sets())
    assert (status, out.exists()) == (2, False)
    assert "minutes above 0" in errors
    status, _, errors = command("search", study, "--out", out, "--minutes", 1e-6, *sets())
    assert status == 0
    assert "too short to keep" in errors


def test_a_folder_with_another_study_or_other_files_is_left_as_it_is(command, study, tmp_path):
    assert command("search", study, "--out", tmp_path / "run", *sets())[0] == 0
    (tmp_path / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    for out, words in (
        (tmp_path / "run", "seed was 0 and is now 7"),
        (tmp_path, "neither empty"),
    ):
        status, _, errors = command("run", study, "--out", out, *sets("seed=7"))
        assert status == 2
        assert words in errors
    assert contents(tmp_path) == before


def test_inspect_describes_data_that_cannot_be_split(command, study):
    status, printed, _ = command("inspect", study, "--json", *sets("validation.folds=900"))
    found = json.loads(printed)
    assert status == 0
    assert "900 folds" in found["warnings"][-1]
    for domain in (found["source"], found["target"]):
        assert domain.keys() >= {"recordings", "rate", "subjects"}
        assert sum(domain["classes"].values()) == domain["windows"]
        assert len(domain["channel_rms"]) == len(domain["channels"])


def test_features_replace_an_earlier_table_but_never_a_recording(command, study, tmp_path):
    first, second, *_ = sorted(study.parent.glob("eeg/*.csv"))
    for _ in range(2):
        assert command("features", first, "--out", tmp_path / "f.csv")[0] == 0
    before = second.read_bytes()
    status, _, errors = command("features", first, "--out", second)
    assert (status, second.read_bytes()) == (2, before)
    assert "not a table of features" in errors

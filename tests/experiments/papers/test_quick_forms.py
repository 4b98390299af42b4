import ast
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import evosearch
from experiments.papers import bird, command, cooney, dash, resnet, searched

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def quick(paper, out, *arguments):
    paper.main(["--budget=quick", f"--out={out}", "--set=compute.workers=0", *map(str, arguments)])
    return pd.read_csv(out / "scores.csv")


def test_bird_scores_every_network_under_both_protocols(data, tmp_path, monkeypatch):
    def always_right(run, side, *_):
        windows = run.windows(side, "rms")[1].query("part == 'test'")
        return windows.assign(seed="0", predicted=windows["label"])

    monkeypatch.setattr(resnet, "answers", always_right)  # test_resnet.py trains the real one
    scores = quick(bird, tmp_path, "--weights", 0.25, "--resnet")
    control = scores["model"] == "ResNet50"
    assert list(scores[control]["accuracy"]) == [1] * 4
    scores = scores[~control]
    published = scores.dropna(subset="paper").set_index(["protocol", "model", "network"])
    assert len(published) == 16
    assert published.loc[("leak-free", "CNN", "source_to_target"), "paper"] == 0.9718
    for _, own in scores.set_index("network").dropna(subset="seeds").groupby(["protocol", "model"]):
        gain = own["accuracy"]["source_to_target"] - own["accuracy"]["target_scratch"]
        assert own["gain"]["source_to_target"] == pytest.approx(gain, abs=1e-3)
    best = pd.read_csv(tmp_path / "generations.csv")
    assert list(best["generation"]) == [1, 2, 1, 2]
    fitness = 0.25 * best["source_accuracy"] + 0.75 * best["target_accuracy"]
    np.testing.assert_allclose(best["fitness"], fitness, atol=1e-3)
    for protocol, by in (("shuffled", "none"), ("leak-free", "recording")):
        assert f'group_by = "{by}"' in (tmp_path / protocol / "cnn/study.toml").read_text()
    assert {path.name for path in tmp_path.glob("*.png")} == {"search.png", "scores.png"}


def test_cooney_tests_every_trial_once_with_each_method(data, tmp_path):
    scores = quick(cooney, tmp_path).set_index("model")
    counts = pd.read_csv(tmp_path / "confusion.csv")
    assert counts.groupby("model")["count"].sum().to_dict() == dict.fromkeys(cooney.PUBLISHED, 90)
    right = counts[counts["label"] == counts["predicted"]].groupby("model")["count"].sum()
    np.testing.assert_allclose(right / 90, scores["accuracy"][right.index], atol=1e-3)
    assert (len(pd.read_csv(tmp_path / "tukey.csv")), "covariance_lda" in scores.index) == (3, True)
    assert {path.name for path in tmp_path.glob("*.png")} == {"subjects.png", "classes.png"}


def test_the_coretto_study_runs_on_simulated_files_of_its_layout(tmp_path, monkeypatch):
    rng, stimuli = np.random.default_rng(0), np.resize(np.arange(1, 7), 36)  # 6 is a word
    for subject in ("S01", "S02", "S03"):
        rows = np.c_[rng.normal(size=(36, 6 * 4096)), np.ones(36), stimuli, np.ones(36)]
        (tmp_path / "coretto" / subject).mkdir(parents=True)
        savemat(tmp_path / f"coretto/{subject}/{subject}_EEG.mat", {"EEG": rows})
    monkeypatch.setenv("EVOSEARCH_DATA", str(tmp_path))
    out, study = tmp_path / "out", command.STUDIES / "coretto.toml"
    quick(cooney, out, "--study", study, "--set=target.subjects=[S01]")
    counts = pd.read_csv(out / "confusion.csv").groupby("label")["count"].sum()
    assert counts.to_dict() == dict.fromkeys("aeiou", 6 * len(cooney.PUBLISHED))

    plans = cooney.transfer_genomes(evosearch.Run(out / "transfer-1").genomes[0])
    tuned = {n: [b for b, mode in g["plan"].items() if mode != "frozen"] for n, g in plans.items()}
    assert tuned == {"TL1": ["temporal", "spatial"], "TL2": ["conv5", "conv6"]}


def test_dash_compares_every_method_on_each_study(data, tmp_path):
    scores = quick(dash, tmp_path)
    assert scores.groupby("study")["method"].nunique().to_dict() == {
        f"dash-{name}": 12 for name in ("myo", "executed", "imagined")
    }
    assert scores.query("study == 'dash-myo' and method == 'floor'")["accuracy"].item() > 2 / 7
    page = (tmp_path / "dash-imagined/report.html").read_text(encoding="utf-8")
    assert "2 levels of db4" in page
    assert "scaled conjugate gradient" in page


def test_searched_models_meet_their_baselines_on_each_data_set(data, tmp_path):
    scores = quick(searched, tmp_path, *searched.TASKS[:3]).set_index(["task", "model"])
    for task in ("myo-1", "myo-4", *searched.TASKS[1:3]):
        own = scores.loc[task]
        best = own.drop(["winner", "ensemble"])["accuracy"].max()
        gains = own["accuracy"][["winner", "ensemble"]] - best
        np.testing.assert_allclose(own["gain"][gains.index], gains, atol=1e-3)
    assert "pooled_waveform_logistic" in scores.loc["eegmmidb"].index
    nested = json.loads((tmp_path / "muse/nested.json").read_text())["ensemble"]["accuracy"]
    assert scores.loc[("muse", "ensemble"), "accuracy"] == pytest.approx(nested, abs=1e-3)
    assert "calibration = 1.0" in (tmp_path / "myo-4/study.toml").read_text()


@pytest.mark.parametrize("paper", [bird, cooney, dash])
def test_a_missing_study_ends_with_a_message(paper, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        command.exit_with(lambda: quick(paper, tmp_path, "--study", tmp_path / "mine.toml"))
    assert "mine.toml" in capsys.readouterr().err


def test_the_papers_use_only_public_names():
    files = Path(command.__file__).parent.glob("*.py")
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text()))]
    modules = [n.module for n in nodes if isinstance(n, ast.ImportFrom)]
    modules += [alias.name for n in nodes if isinstance(n, ast.Import) for alias in n.names]
    assert {name for name in modules if name.startswith("evosearch")} == {"evosearch"}
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    used = {node.attr for node in attributes if ast.unparse(node.value) == "evosearch"}
    assert "Run" in used <= set(evosearch.__all__)
    assert [node.attr for node in attributes if node.attr.startswith("_")] == []

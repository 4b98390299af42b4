from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import evosearch
from evosearch.cli import app
from evosearch.errors import InputError
from evosearch.fits import scheduler
from evosearch.workflow.nesting import nested_evaluation
from tests import support
from tests.simulated_pair import simulate_pair

TINY = ("search.population=2", "search.generations=1", "benchmark.seeds=1")


@pytest.mark.parametrize("key", ["group_by=subject", "protocol=per-subject"])
def test_each_subject_is_tested_once_by_a_winner_that_never_saw_them(tmp_path, monkeypatch, key):
    """Judged by the windows that reached the trainer. The target's people are in the source too."""
    source, target = support.rhythms("s", subjects=12), support.rhythms("t", samples=512)
    source = support.with_subjects(source, lambda subject: "t" + subject[1:])
    searched, tested, stage, job = defaultdict(set), defaultdict(set), [], scheduler.job_of

    def watched(fit, *more):
        made, fold = job(fit, *more), fit.data.study.validation.outer_fold[0]
        subjects = np.concatenate([fit.data.domains[side].subjects for side in fit.sides])
        for member in made.replicates:
            if stage[-1] in ("search", "finalists"):
                searched[fold] |= set(subjects[np.r_[member.train, member.valid, member.test]])
            elif fit.side == "target":
                tested[fold] |= set(subjects[member.test])
        return made

    def listener(event):
        stage.extend([event["name"]] if event["event"] == "stage" else [])

    monkeypatch.setattr(scheduler, "job_of", watched)
    space, out = support.space_of(support.GENOMES["mlp"], tmp_path), tmp_path / "nested"
    study = support.study(space, f"validation.{key}", *TINY)
    result = nested_evaluation(study, out, 3, (source, target), listener=listener)

    everyone = set(target.subjects)
    assert sorted(name for own in tested.values() for name in own) == sorted(everyone)
    assert {fold: everyone - own for fold, own in searched.items()} == tested
    table = pd.read_csv(out / "recordings.csv")
    assert table.groupby("fold")["subject"].apply(set).to_dict() == tested
    assert sorted(table["recording"]) == sorted(origin.name for origin in target.origins)
    for name, scores in (
        result["test"] | result["baselines"] | {"ensemble": result["ensemble"]}
    ).items():
        mean = np.average(table[name], weights=table["windows"])
        assert scores["accuracy"] == pytest.approx(mean, abs=1e-5)
    assert result["test"]["source_to_target"]["accuracy"] > 0.6
    over, best = (
        result["over_best_baseline"],
        max(s["accuracy"] for s in result["baselines"].values()),
    )
    assert over["ensemble"]["gain"] == pytest.approx(
        result["ensemble"]["accuracy"] - best, abs=1e-5
    )
    assert result["intervals"] == {"unit": "subject", "groups": 6}


def test_python_resumes_the_command_and_each_fold_is_an_ordinary_run(tmp_path):
    study, out = simulate_pair(tmp_path / "data", 0), tmp_path / "nested"
    keys = [*TINY, "compute.workers=0", "training.epochs=1", "validation.folds=2", "windows.step=4"]
    keys += ["source.subjects=[01,02]", "target.subjects=[07,08]", "search.finalists=0"]
    arguments = ["nested", str(study), f"--out={out}", "--outer=2", *(f"--set={k}" for k in keys)]
    done = CliRunner().invoke(app, arguments)
    assert done.exit_code == 0, done.output
    fits = support.events(out / "fold-2", "fit", "refit")

    result = evosearch.nested(study, out, outer=2, overrides=keys, verbose=False)
    assert support.events(out / "fold-2", "fit", "refit") == fits
    assert result["verdict"] in done.stdout
    fold = evosearch.Run(out / "fold-2", verbose=False)
    again = fold.score(fold.test({"winner": None}, ["source_to_target"]))
    assert again["accuracy"] == result["folds"][1]["source_to_target"]
    assert "outer fold 2 of 2" in fold.report().read_text(encoding="utf-8")
    with pytest.raises(InputError, match=r"outer_fold was \[1, 2\] and is now \[1, 3\]"):
        evosearch.nested(study, out, outer=3, overrides=keys, verbose=False)


@pytest.mark.parametrize(
    ("outer", "keys", "message"),
    [
        (1, (), "2 to 1000 outer folds"),
        (7, (), "Ask for fewer outer folds"),
        (2, ("validation.outer_fold=[1,2]",), "Remove the key"),
    ],
)
def test_bad_folds_are_refused_before_anything_is_written(tmp_path, outer, keys, message):
    with pytest.raises(InputError, match=message):
        nested_evaluation(support.study(*keys), tmp_path / "out", outer, support.domains())
    assert not (tmp_path / "out").exists()


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").touch()
    with pytest.raises(InputError, match="neither empty nor a nested evaluation"):
        nested_evaluation(support.study(), tmp_path, 2, support.domains())

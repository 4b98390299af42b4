"""The set-ups that people have, each run on real recordings."""

from pathlib import Path

import pytest

import evosearch
from evosearch.study import study_from_dict
from evosearch.workflow.open_run import open_run
from evosearch.workflow.setup import Setup
from tests import support

SMALL = {
    "search": {
        "space": str(Path(__file__).with_name("small.toml")),
        "population": 4,
        "generations": 1,
    },
    "training": {"epochs": 2},
    "benchmark": {"seeds": 1},
    "ensemble": {"members": 2},
    "compute": {"workers": 0, "device": "cpu"},
}
PERSONAL = {"protocol": "per-subject", "folds": 2}
pytestmark = pytest.mark.filterwarnings("ignore::evosearch.errors.InputWarning")


@pytest.fixture
def gestures(data):
    """Four classes of forearm EMG on two days, of some people."""

    def of(*numbers):
        subjects = [f"s{number:02}" for number in numbers]
        return {"files": str(data / "arena/emg_disco.npz"), "subjects": subjects}

    return of


def scores(out, **tables):
    with open_run(Setup.of(study_from_dict(SMALL | tables, Path(), ())), out) as run:
        return support.run_to_scores(run)[0]


def above_chance(summary, times):
    return summary["ensemble"]["accuracy"] > times * summary["baselines"]["chance"]["accuracy"]


def test_one_person_learns_from_their_own_overt_speech(data, tmp_path):
    source, target = ({"files": str(data / f"arena/somach_{n}.npz")} for n in ("overt", "covert"))
    with pytest.raises(evosearch.InputError, match="own_source"):
        scores(tmp_path, source=source, target=target, validation=PERSONAL)
    validation = PERSONAL | {"own_source": True}
    summary = scores(tmp_path, source=source, target=target, validation=validation)
    assert summary["source_gain"]["low"] < summary["source_gain"]["high"]
    subject = evosearch.inspect({"source": source, "target": target, "validation": validation})
    assert subject["subject"]["own_source"]["windows"] > 0


@pytest.mark.parametrize("protocol", ["grouped", "per-subject"])
def test_one_data_set_goes_from_files_to_a_report(gestures, tmp_path, protocol):
    study = SMALL | {"target": gestures(1, 2, 3), "validation": {"protocol": protocol, "folds": 2}}
    run = evosearch.run(study, tmp_path, verbose=False)
    assert above_chance(run.summary, 4)
    assert (run.summary["source_gain"] is None) == (protocol == "grouped")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert ("There was no transfer" in page) == (protocol == "grouped")
    assert list(run.ensemble.description["members"]) == run.summary["ensemble"]["ids"]


def test_held_out_source_subjects_align_and_rehearse_as_new_people_do(gestures, tmp_path):
    keys = {"align_on": "training", "group_by": "subject", "test_sessions": ["day2"]}
    source, target = gestures(1, 3, 5, 7, 9, 11), gestures(2, 4)
    summary = scores(tmp_path, source=source, target=target, validation=PERSONAL | keys)
    assert summary["evidence"]["rehearsals"] >= 4
    assert summary["evidence"]["own_folds"] == 2
    assert above_chance(summary, 3)


@pytest.mark.parametrize(
    "amount", [{"calibration_trials": 1}, {"calibration_seconds": 2}, {"calibration": 0}], ids=str
)
def test_little_or_no_calibration_ends_with_every_baseline(gestures, tmp_path, amount):
    source, target = gestures(1, 3, 5), gestures(2, 4)
    summary = scores(tmp_path, source=source, target=target, validation=PERSONAL | amount)
    assert any("covariance_lda" in name for name in summary["baselines"])
    assert not [warning for warning in summary["warnings"] if "baseline" in warning]
    assert above_chance(summary, 1.5)


def test_people_who_lack_a_class_are_scored_and_copies_are_named_once(data, tmp_path):
    def beats(half, *subjects):
        path = data / f"arena/mitbih_ds{half}.npz"
        return {"files": str(path), "subjects": subjects, "classes": ["N", "S", "V"]}

    validation = PERSONAL | {"calibration": 0.1, "rehearse": False}
    search = SMALL["search"] | {"metric": "balanced_accuracy"}
    source, target = beats(1, "201", "223"), beats(2, "117", "214")
    summary = scores(tmp_path, source=source, target=target, validation=validation, search=search)
    assert summary["ensemble"]["balanced_accuracy"] > 0.5
    assert sum("copies" in warning for warning in summary["warnings"]) == 1

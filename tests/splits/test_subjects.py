import numpy as np
import pytest

from evosearch.errors import InputError
from evosearch.splits import make_split
from evosearch.splits.describe import describe_subject
from evosearch.study import study_from_dict
from evosearch.study.settings import ValidationSettings
from tests.splits.people import people, rehearsals, source_rows_read, split_people
from tests.support import rhythms

SOURCE, TARGET = people("s", "ABCDEFGH"), people("t", "XYZ")


@pytest.mark.parametrize(
    ("keys", "each"),
    [
        ({"calibration": 0}, 0),
        ({"calibration_trials": 1}, 1),
        ({"calibration_trials": 99}, 6),
        ({"calibration_seconds": 3.5}, 3),
        ({"calibration_seconds": 0.1}, 1),
    ],
)
def test_calibration_is_the_first_trials_of_each_class(keys, each):
    split = split_people(SOURCE, TARGET, test_sessions=["day2"], **keys)
    assert list(split.finals[0].target.train) == list(range(3 * each))
    assert list(split.finals[0].target.test) == list(range(18, 36))
    assert list(split.folds[0].target.valid) == list(range(3 * each if each < 6 else 12, 18))


def test_seconds_count_overlapping_windows_once_and_a_trial_is_a_whole_stretch():
    source, target = rhythms("s"), rhythms("t", samples=800)
    by_seconds = split_people(source, target, calibration_seconds=4).finals[0].target
    assert list(target.seconds[by_seconds.train]) == list(np.arange(0, 3.5, 0.5)) * 3
    by_trials, whole = (
        split_people(source, target, **keys).finals[0].target
        for keys in ({"calibration_trials": 1}, {"calibration": 1})
    )
    assert list(by_trials.train) == list(whole.train)


def test_subjects_may_lack_a_class_in_calibration_or_altogether():
    gaps = {("X", "day1", "c"), ("Y", "day1", "b"), ("Y", "day2", "b")}
    target = people("t", "XYZ", lacks=lambda *kind: kind in gaps)
    split = split_people(SOURCE, target, test_sessions=["day2"])
    assert [set(target.labels[f.target.train]) for f in split.finals] == [{0, 1}, {0, 2}, {0, 1, 2}]
    (warning,) = split.warnings
    assert warning.endswith("only from the source: X (c).")


def test_one_person_learns_from_their_own_source_recordings():
    overt, covert = people("overt", "X"), people("covert", "X")
    with pytest.raises(InputError, match=r"nobody but 'X'.*own_source = true"):
        split_people(overt, covert)
    part = split_people(overt, covert, own_source=True).finals[0].source
    assert [len(rows) for rows in (part.train, part.valid, part.test)] == [18, 9, 9]
    assert part.train.max() < part.valid.min() <= part.valid.max() < part.test.min()


def test_no_subject_loses_their_own_source_to_the_test_set():
    source = people("s", "XYABCD")
    split = split_people(source, TARGET, own_source=True, group_by="subject")
    assert len({fold.source.key for fold in split.folds}) == 1
    assert set(source.subjects[split.finals[0].source.train]) == set("XYABCD")
    assert not np.isin(source_rows_read(split), split.whole.source.test).any()
    assert split.warnings[0].endswith("the others alone: Z.")


def test_own_source_never_holds_a_copy_of_the_subjects_target_recordings():
    both_days = people("s", "X", sessions=["day2", "day1"])
    second_day = people("s", "X", sessions=["day2"])
    part = split_people(both_days, second_day, own_source=True, folds=5).finals[0].source
    assert set(both_days.sessions[np.r_[part.train, part.valid]]) == {"day1"}


def test_in_one_data_set_each_subject_learns_from_the_others_untested_windows():
    split = split_people(SOURCE, SOURCE)
    assert not np.isin(source_rows_read(split), split.whole.target.test).any()
    for final in split.finals:
        assert set(SOURCE.subjects[final.source.train]) == set("ABCDEFGH") - {final.name}


def test_one_data_set_is_split_once_when_grouped():
    split = make_split(
        {"source": TARGET, "target": TARGET}, ValidationSettings(group_by="subject"), 0
    )
    assert all(fold.source.key == fold.target.key for fold in split.folds)
    assert [warning[:13] for warning in split.warnings] == ["In the target"]


@pytest.mark.parametrize("by", ["recording", "subject"])
def test_every_subject_is_aligned_on_their_first_data_alone(by):
    keys = {"test_sessions": ["day2"], "calibration_trials": 2, "group_by": by}
    split = split_people(SOURCE, TARGET, align_on="training", **keys)
    for side, domain in (("source", SOURCE), ("target", TARGET)):
        rows = split.references[side]
        assert sorted(domain.subjects[rows]) == sorted(list(set(domain.subjects)) * 6)
        assert set(domain.sessions[rows]) == {"day1"}
    searched = set(SOURCE.subjects[source_rows_read(split)])
    locked = np.intersect1d(split.references["source"], split.whole.source.test)
    assert searched.isdisjoint(SOURCE.subjects[locked])
    for fold in rehearsals(split):
        assert np.isin(fold.target.train, split.references["source"]).all()
    everything = split_people(SOURCE, TARGET, align_on="unlabelled", **keys).references
    assert (len(everything["source"]), len(everything["target"])) == (len(SOURCE), len(TARGET))


@pytest.mark.parametrize(
    ("source", "target", "keys", "message"),
    [
        (SOURCE, TARGET, {"own_source": True}, "The target names X, Y, Z, and the source names A"),
        (TARGET, TARGET, {"own_source": True}, "are all in the target too"),
        (*[people("t", "X")] * 2, {}, 'Add other subjects, or set validation.protocol = "grouped"'),
        (SOURCE, TARGET, {"test_sessions": ["day1", "day2"]}, "'X' has no calibration windows"),
        (
            SOURCE,
            people("t", "XY", lacks=lambda *kind: kind[:2] == ("Y", "day2")),
            {"test_sessions": ["day2"]},
            "'Y' has no test windows.*exclude_subjects",
        ),
        (
            SOURCE,
            TARGET,
            {"protocol": "grouped", "group_by": "subject", "align_on": "training"},
            'held out whole. Use protocol = "per-subject"',
        ),
    ],
)
def test_a_split_that_cannot_work_is_refused(source, target, keys, message):
    with pytest.raises(InputError, match=message):
        split_people(source, target, **keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"calibration": 0.2, "calibration_trials": 1}, "calibration and calibration_trials each"),
        ({"calibration": 0, "align_on": "training"}, 'set align_on to "unlabelled"'),
        ({"calibration": 0, "source_subjects": "correlated"}, 'set source_subjects to "all"'),
        ({"calibration_seconds": 2, "protocol": "grouped"}, 'needs protocol = "per-subject"'),
        ({"own_source": True}, r"in \[source\], and the study has none"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        study_from_dict({"target": {}, "validation": {"protocol": "per-subject", **keys}}, tmp_path)


def test_one_subjects_data_is_described():
    domains = {"source": people("s", "XYAB"), "target": TARGET}
    keys = {"test_sessions": ["day2"], "calibration_trials": 2, "own_source": True}
    split = split_people(*domains.values(), **keys)
    found = describe_subject(domains, split, "Y")
    roles = ("calibration", "validation", "test", "own_source", "other_source")
    assert [found[role]["seconds"] for role in roles] == [6, 12, 18, 18, 54]
    assert [found[role]["sessions"] for role in roles[:3]] == [["day1"], ["day1"], ["day2"]]
    assert found["other_source"]["subjects"] == ["A", "B", "X"]
    with pytest.raises(InputError, match="Choose from: X, Y, Z"):
        describe_subject(domains, split, "A")

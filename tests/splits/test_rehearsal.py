from dataclasses import replace

import numpy as np
import pytest

from evosearch.errors import InputError
from tests.splits.people import people, rehearsals, source_rows_read, split_people

SOURCE, TARGET = people("s", "ABCDEFGH"), people("t", "XYZ")
NEXT_DAY = {"test_sessions": ["day2"], "calibration_trials": 2}


@pytest.mark.parametrize("by", ["recording", "session", "subject"])
def test_a_held_out_source_subject_calibrates_on_one_day_and_is_scored_on_the_next(by):
    split = split_people(SOURCE, TARGET, group_by=by, **NEXT_DAY)
    assert [fold.name for fold in split.folds[:3]] == ["X", "Y", "Z"]
    assert len(rehearsals(split)) == len(split.folds) - 3 >= 5
    assert len({id(fold.source) for fold in rehearsals(split)}) == 2
    assert not np.isin(source_rows_read(split), split.whole.source.test).any()
    for fold in rehearsals(split):
        own = fold.target
        (name,) = set(SOURCE.subjects[np.r_[own.train, own.valid]])
        assert name not in SOURCE.subjects[np.r_[fold.source.train, fold.source.valid]]
        assert list(np.bincount(SOURCE.labels[own.train])) == [2, 2, 2]
        assert set(SOURCE.sessions[own.train]) == {"day1"}
        assert set(SOURCE.sessions[own.valid]) == {"day2"}


@pytest.mark.parametrize(
    ("keys", "scored"),
    [({"test_fraction": 0.25}, range(27, 36)), ({"test_block": (2, 3)}, range(12, 24))],
)
def test_a_rehearsal_is_cut_as_the_test_is(keys, scored):
    split = split_people(SOURCE, TARGET, group_by="subject", **keys)
    final, fold = split.finals[0].target, rehearsals(split)[0].target
    assert list(fold.valid % 36) == list(final.test) == list(scored)
    assert list(fold.train % 36) == list(final.train)


def test_no_more_than_24_subjects_are_rehearsed():
    crowd = people("s", [f"p{i}" for i in range(40)], trials=2)
    assert len(rehearsals(split_people(crowd, TARGET))) == 24


@pytest.mark.parametrize(
    ("source", "keys", "reason"),
    [
        (SOURCE, {"rehearse": False}, "rehearse is false"),
        (replace(SOURCE, rate=64.0), {}, "differ in their rate"),
        (replace(SOURCE, channels=tuple("wxyz")), {}, "differ in their channels"),
        (replace(SOURCE, classes=tuple("abd")), {}, "differ in their classes"),
        (people("s", "ABCD", sessions=["day1"]), NEXT_DAY, "no source subject has those sessions"),
        (people("s", [""]), {}, "does not name the subject"),
        (people("s", "A"), {}, "too few subjects"),
        (people("s", "XYZ"), {"own_source": True}, "no source recordings of their own"),
        (TARGET, {}, "no recordings but the target's"),
    ],
)
def test_a_split_without_rehearsal_says_why(source, keys, reason):
    evidence = split_people(source, TARGET, **keys).evidence()
    assert (evidence["own_folds"], evidence["rehearsals"]) == (3, 0)
    assert reason in evidence["why_no_rehearsal"]


def test_a_new_person_need_label_only_one_trial_a_class():
    brief = people("t", "XYZ", trials=1)
    keys = {"test_sessions": ["day2"], "calibration": 1}
    split = split_people(SOURCE, brief, **keys)
    assert list(split.folds) == rehearsals(split)
    assert [len(final.target.train) for final in split.finals] == [3, 3, 3]
    assert rehearsals(split_people(people("s", "XYZA"), brief, own_source=True, **keys))
    with pytest.raises(InputError, match=r"nothing to validate on.*rehearse is false"):
        split_people(SOURCE, brief, rehearse=False, **keys)


def test_copies_of_the_targets_test_windows_are_not_rehearsed_under_other_names():
    copied = people("s", "XYZ")  # the recordings of the source's A, B and C
    split = split_people(SOURCE, copied, **NEXT_DAY)
    assert {fold.name[-1] for fold in rehearsals(split)} == set("DEFGH")
    assert not np.isin(source_rows_read(split), split.whole.target.test).any()


@pytest.mark.parametrize("keys", [{}, {"own_source": True}, {"source_subjects": "correlated"}])
def test_the_search_of_an_outer_fold_reads_nothing_of_its_tested_subjects(keys):
    source = people("s", "XYZABC")
    split = split_people(source, TARGET, outer_fold=(1, 3), **keys)
    assert [final.name for final in split.finals] == ["X"]
    assert "X" not in source.subjects[source_rows_read(split)]
    assert [fold.name for fold in split.folds if not fold.rehearsal] == ["Y", "Z"]
    assert ("X" in source.subjects[split.finals[0].source.train]) == ("own_source" in keys)

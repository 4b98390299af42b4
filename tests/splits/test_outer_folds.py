"""Splits whose test set moves round: outer folds, and each subject's blocks of time."""

import numpy as np
import pytest

from evosearch.errors import InputError
from tests import support

PER_SUBJECT = "validation.protocol=per-subject"


def learning(split, side):
    parts = [fold.part(side) for fold in split.folds]
    return np.concatenate([rows for part in parts for rows in (part.train, part.valid)])


@pytest.mark.parametrize("by", ["recording", "subject", "none"])
def test_outer_folds_share_out_every_window_of_both_domains(by):
    keys = ((f"validation.group_by={by}", f"validation.outer_fold=[{n},3]") for n in (1, 2, 3))
    splits = [support.pair(*own).split for own in keys]
    for side, domain in zip(("source", "target"), support.domains(), strict=True):
        tests = [split.whole.part(side).test for split in splits]
        assert sorted(np.concatenate(tests)) == list(range(len(domain)))
        for split, test in zip(splits, tests, strict=True):
            assert not np.isin(learning(split, side), test).any()


def test_blocks_of_time_test_every_trial_once_and_no_source_holds_a_tested_one():
    trials = support.rhythms("t", samples=320, step=32)
    tested = []
    for block in (1, 2, 3):
        keys = (PER_SUBJECT, f"validation.test_block=[{block},3]")
        split = support.pair(*keys, data=(trials, trials)).split
        test = split.whole.target.test
        tested += list(test)
        assert not np.isin(learning(split, "source"), test).any()
        assert not np.isin(split.whole.source.train, test).any()
        for fold in split.finals:
            assert not np.isin(fold.target.train, test).any()
            teachers = set(trials.subjects[np.r_[fold.source.train, fold.source.valid]])
            assert len(teachers) > 1
            assert fold.name not in teachers
    assert sorted(tested) == list(range(len(trials)))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("validation.outer_fold=[4,3]", r"write \[2, 5\] for the second of five"),
        ("validation.outer_fold=[1,7]", "fewer than 7 recordings.*fewer outer folds"),
        (f"{PER_SUBJECT} validation.outer_fold=[1,7]", "6 subjects, too few for 7"),
        ("validation.test_block=[1,2]", 'needs protocol = "per-subject"'),
        (f"{PER_SUBJECT} validation.test_block=[1,2] validation.test_sessions=[a]", "keep one"),
    ],
)
def test_a_turn_that_cannot_be_taken_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        support.pair(*keys.split())

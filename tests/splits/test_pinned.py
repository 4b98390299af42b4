"""A study keeps its test set, and its subjects' calibration, from one version to the next."""

import hashlib

import pytest

from evosearch.splits import make_split
from evosearch.study.settings import ValidationSettings
from tests.splits.people import people
from tests.support import rhythms

DATA = {
    "windows": lambda: (rhythms("s", subjects=8, samples=400), rhythms("t", samples=800)),
    "trials": lambda: (people("s", "ABCDXY"), people("t", "WXYZ")),
    "same": lambda: (people("t", "UVWXYZ"),) * 2,
}
PERSONAL = {"protocol": "per-subject"}
STUDIES = [
    ("windows", {}, "6e78317f2285"),
    ("windows", {"group_by": "subject", "outer_fold": (2, 3)}, "410dc76c1116"),
    ("trials", {"group_by": "none"}, "f72da6a157c0"),
    ("windows", PERSONAL, "32ee03933308"),
    ("windows", PERSONAL | {"calibration": 1, "group_by": "subject"}, "379a5428ffd9"),
    ("windows", PERSONAL | {"source_subjects": "correlated"}, "32ee03933308"),
    ("trials", PERSONAL | {"test_sessions": ["day2"], "calibration": 0.25}, "b15e72e6bc62"),
    ("trials", PERSONAL | {"outer_fold": (1, 2), "align_on": "training"}, "e2558d16d5ee"),
    ("same", PERSONAL | {"test_block": (2, 4), "calibration": 1}, "c4ef1166f37e"),
]


def split_hash(data, keys):
    source, target = DATA[data]()
    settings = ValidationSettings(folds=3, **keys)
    split = make_split({"source": source, "target": target}, settings, 7)
    own = [fold for fold in split.folds if not fold.name.startswith("rehearsal")]
    rows = [
        [part.train.tolist(), part.valid.tolist(), part.test.tolist()]
        for fold in (*own, *split.finals, split.whole)
        for part in (fold.source, fold.target)
    ]
    return hashlib.sha256(str(rows).encode()).hexdigest()[:12]


@pytest.mark.parametrize(("data", "keys", "expected"), STUDIES)
def test_a_study_is_split_as_it_always_was(data, keys, expected):
    assert split_hash(data, keys) == expected

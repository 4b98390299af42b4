from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evosearch.errors import InputError
from evosearch.splits import make_split
from evosearch.study.settings import ValidationSettings
from tests.support import domain_of, rhythms, with_subjects


def split_of(source, target, seed=0, **keys):
    return make_split({"source": source, "target": target}, ValidationSettings(**keys), seed)


def samples(domain, rows):
    """Every sample that the features of these windows read."""
    first, last = domain.starts[domain.previous[rows]], domain.starts[rows] + domain.length
    return {sample for span in zip(first, last, strict=True) for sample in range(*span)}


@settings(max_examples=40)
@given(
    subjects=st.integers(1, 7),
    folds=st.integers(2, 5),
    step=st.sampled_from([3, 16, 32]),
    by=st.sampled_from(["recording", "session", "subject"]),
    seed=st.integers(0, 99),
)
def test_no_sample_lies_on_both_sides_of_a_split(subjects, folds, step, by, seed):
    domain = rhythms("t", subjects=subjects, samples=900, step=step)
    split = split_of(rhythms("s"), domain, seed, folds=folds, group_by=by)
    for fold, final in zip(split.folds, split.finals, strict=True):
        train, valid, test = (samples(domain, rows) for rows in vars(final.target).values())
        assert not (train & valid or train & test or valid & test)
        assert not len(fold.target.test)
        for rows in vars(final.target).values():
            assert set(domain.labels[rows]) == {0, 1, 2}
    assert any("target" in warning for warning in split.warnings) or subjects > folds


def test_groups_stay_whole_and_every_window_validates_once():
    domain = rhythms("t", subjects=10)
    split = split_of(rhythms("s", subjects=10), domain, group_by="subject", folds=4)
    held = [set(domain.subjects[fold.target.valid]) for fold in split.folds]
    held.append(set(domain.subjects[split.whole.target.test]))
    assert list(map(len, held)) == [2] * 5
    assert len(set.union(*held)) == 10
    assert not split.warnings


def test_a_subject_of_both_domains_is_held_out_of_both():
    source = with_subjects(rhythms("s", subjects=12), lambda name: name[1:])
    target = with_subjects(rhythms("t", subjects=6), lambda name: name[1:])
    for fold in split_of(source, target, group_by="subject", folds=3).finals:
        trained = {*source.subjects[fold.source.train], *target.subjects[fold.target.train]}
        for domain, part in ((source, fold.source), (target, fold.target)):
            assert not trained & {*domain.subjects[part.valid], *domain.subjects[part.test]}


@pytest.mark.parametrize("subjects", [1, 8])
def test_copies_of_a_recording_never_sit_on_both_sides(subjects):
    source = rhythms("s", subjects=subjects, samples=900)
    renamed = tuple(replace(origin, name="copy of " + origin.name) for origin in source.origins)
    for fold in split_of(source, replace(source, origins=renamed), folds=3).finals:
        trained = samples(source, fold.source.train) | samples(source, fold.target.train)
        for part in (fold.source, fold.target):
            assert not trained & samples(source, np.concatenate([part.valid, part.test]))


def test_too_few_subjects_for_the_folds_still_lock_a_whole_subject_away():
    domain = rhythms("t", subjects=4, samples=400)
    split = split_of(domain, domain, group_by="subject", folds=5)
    whole = split.whole.target
    assert not set(domain.subjects[whole.train]) & set(domain.subjects[whole.test])
    assert "blocks of time" in split.warnings[0]
    assert "validation scores" in split.warnings[0]


def test_the_shuffled_protocol_warns():
    split = split_of(rhythms("s"), rhythms("t"), group_by="none")
    assert "higher than on new recordings" in split.warnings[0]
    assert len(split.whole.target.test) == pytest.approx(0.2 * 126, abs=2)
    assert not set(split.whole.target.test) & set(split.folds[0].target.train)


def test_the_seed_alone_decides_the_split():
    tests = [split_of(rhythms("s"), rhythms("t"), seed).whole.target.test for seed in (0, 0, 1)]
    assert list(tests[0]) == list(tests[1]) != list(tests[2])


@pytest.mark.parametrize(
    ("target", "keys", "message"),
    [
        (rhythms("t", classes=["a"]), {}, "only one class, 'a'"),
        (rhythms("t", subjects=1, samples=64), {}, "3 windows: too little data for 5 folds"),
        (rhythms("t", subjects=1, samples=48, step=2), {}, "once overlapping windows are kept"),
        (with_subjects(rhythms("t"), lambda _: ""), {"group_by": "subject"}, r"Add \{subject\}"),
        (rhythms("t"), {"protocol": "per-subject", "test_sessions": ["2"]}, "Choose from: 1"),
    ],
)
def test_data_that_cannot_be_split_is_refused(target, keys, message):
    with pytest.raises(InputError, match=message):
        split_of(rhythms("s"), target, **keys)


@pytest.mark.parametrize("calibration", [0.25, 1.0])
def test_each_target_subject_calibrates_on_its_first_data_and_pretrains_on_others(calibration):
    source, target = rhythms("p"), with_subjects(rhythms("t", samples=800), lambda s: "p" + s[1:])
    split = split_of(source, target, protocol="per-subject", calibration=calibration, folds=2)
    assert [fold.name for fold in split.finals] == [f"p{i}" for i in range(6)]
    for fold, final in zip(split.folds[:6], split.finals, strict=True):
        own = final.target
        assert fold.name not in source.subjects[np.concatenate([*vars(final.source).values()])]
        assert set(target.subjects[own.train]) == set(target.subjects[own.test]) == {fold.name}
        assert target.seconds[own.train].max() < target.seconds[own.test].min()
        assert len(own.train) == pytest.approx(calibration * 0.8 * 147, rel=0.15)
        assert not len(own.valid)
        searched = np.concatenate([fold.target.train, fold.target.valid])
        assert not samples(target, searched) & samples(target, own.test)
        assert not samples(target, fold.target.train) & samples(target, fold.target.valid)


def test_only_correlated_source_subjects_pretrain():
    rng = np.random.default_rng(0)

    def people(name, gains):
        signals = [rng.normal(size=(400, 4)) * gain for gain in gains for _ in range(6)]
        subjects = [f"{name}{i}" for i in range(len(gains)) for _ in range(6)]
        return domain_of(signals, ["a", "b"] * 3 * len(gains), subjects, name=name)

    rising, falling = [1, 2, 3, 4], [4, 3, 2, 1]
    source, target = people("s", [rising, falling] * 2), people("t", [rising, falling])
    keys = {"protocol": "per-subject", "source_subjects": "correlated", "folds": 2}
    used = [set(source.subjects[f.source.train]) for f in split_of(source, target, **keys).finals]
    assert used == [{"s0", "s2"}, {"s1", "s3"}]

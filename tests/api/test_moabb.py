"""The three parts that a MOABB paradigm's `get_data` returns, built here in the same form."""

import mne
import numpy as np
import pandas as pd
import pytest

import evosearch
from evosearch import Trials
from evosearch.api.trials import to_domain
from evosearch.errors import InputError
from evosearch.study import DomainSettings

X = np.random.default_rng(0).normal(0, 10, (24, 3, 33))
LABELS = np.tile(["right_hand", "left_hand"], 12)
METADATA = pd.DataFrame(
    {
        "subject": np.repeat([1, 2, 10], 8),
        "session": np.tile(np.repeat(["0train", "1test"], 4), 3),
        "run": "0",
    }
)


def epochs():
    events = np.c_[100 * np.arange(24), np.zeros(24, int), np.tile([2, 1], 12)]
    info, names = mne.create_info(["C3", "Cz", "C4"], 32, "eeg"), {"left_hand": 1, "right_hand": 2}
    return mne.EpochsArray(X / 1e6, info, events, 2, names, metadata=METADATA, verbose="error")


@pytest.mark.parametrize(
    ("given", "rate"),
    [
        (lambda: Trials((X, LABELS, METADATA), rate=32), None),
        (lambda: Trials(X, LABELS, METADATA), 32),
        (lambda: (X, LABELS, METADATA), 32),
        (lambda: Trials(epochs(), LABELS, METADATA), None),
        (lambda: (epochs(), LABELS, METADATA), None),
    ],
)
def test_arrays_and_epochs_give_the_same_trials_of_the_same_people(given, rate):
    domain = to_domain(given(), "target", DomainSettings(rate=rate), None)
    np.testing.assert_allclose(domain.windows(slice(None)), X, rtol=1e-5)
    assert domain.rate == 32
    assert [domain.classes[label] for label in domain.labels] == list(LABELS)
    assert domain.subjects.tolist() == list(METADATA["subject"].astype(str))
    assert domain.sessions.tolist() == list(METADATA["session"])


def test_labels_and_subjects_that_the_user_gives_win_and_the_epochs_stay_as_they_are():
    own, labels = epochs(), np.repeat(["early", "late"], 12)
    trials = Trials(own, labels, METADATA, subjects="ann")
    domain = to_domain(trials, "target", DomainSettings(), None)
    assert [domain.classes[label] for label in domain.labels] == list(labels)
    assert set(domain.subjects) == {"ann"}
    assert (own.event_id, own.events[0, 2]) == ({"left_hand": 1, "right_hand": 2}, 2)


def test_a_study_takes_the_result_as_its_target():
    study = {"validation": {"group_by": "subject", "folds": 2}}
    found = evosearch.inspect(study, target=(epochs(), LABELS, METADATA))
    assert set(found["target"]["classes"]) == {"left_hand", "right_hand"}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda: (np.stack([X, X], -1), LABELS, METADATA), "filter bank.*one wide band"),
        (lambda: (epochs(), LABELS[:12], METADATA[:12]), "24 trials, 12 labels.*one wide band"),
        (lambda: (X[:8], LABELS[:8], METADATA), "24 rows of metadata. Select the same"),
        (lambda: (X, LABELS, METADATA[["run"]]), "no column 'subject'"),
        (lambda: ([mne.io.RawArray(X[0], epochs().info)], LABELS, METADATA[:1]), "return_raws"),
        (lambda: (X, LABELS, METADATA), "sampling rate"),
    ],
)
def test_other_forms_are_refused_with_the_mend(given, message):
    with pytest.raises(InputError, match=message):
        to_domain(given(), "target", DomainSettings(), None)

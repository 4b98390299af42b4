"""The comparison of two simulated signals: new data with training data, and source with target."""

from dataclasses import replace

import numpy as np
import pytest

from evosearch.signals.checks.dead import without_dead
from evosearch.signals.checks.profile import signal_profile
from evosearch.signals.checks.source import like_target
from evosearch.signals.names import as_labels, as_names, number_type
from evosearch.signals.plain_trials import plain_domain
from evosearch.signals.preparation.cleaning import fit_cleaning
from evosearch.signals.preparation.filters import prepare
from evosearch.study import DomainSettings

ROWS = np.arange(40)
FORMS = {
    "an average reference": lambda X: X - X.mean(1, keepdims=True),
    "the mean of ch1, ch6 as its reference": lambda X: X - X[:, [0, 5]].mean(1, keepdims=True),
    "ch2 as its reference": lambda X: X - X[:, [1]],
    "no signal in ch3": lambda X: np.where(np.arange(6)[:, None] == 2, 512, X),
}


def noise(seed, channels=6):
    return np.random.default_rng(seed).normal(0, 30, (40, channels, 64))


def domain(X, **fields):
    return replace(plain_domain(X.astype(np.float32), ROWS % 2, 2, 64.0), **fields)


@pytest.mark.parametrize("gains", [np.ones(6), np.arange(1.0, 7)], ids=["plain", "scaled"])
@pytest.mark.parametrize("kind", FORMS)
def test_new_data_gets_the_reference_and_flat_channels_of_the_training_data(kind, gains):
    form, scale = FORMS[kind], gains[:, None]
    profile = signal_profile(domain(form(noise(0)) * scale), ROWS, [*gains])
    converted, _, (note,) = profile.converted(domain(noise(1) * scale), "new")
    alike = domain(form(noise(1)) * scale)
    assert f"has {kind}, unlike new. It was converted" in note
    np.testing.assert_allclose(converted.signal, alike.signal, atol=0.01)
    assert not profile.warnings(converted, "new")
    same, _, notes = profile.converted(alike, "new")
    assert not notes and np.array_equal(same.signal, alike.signal)


def test_an_average_reference_is_found_in_whole_numbers_but_not_in_a_shared_hum():
    average = FORMS["an average reference"]
    profile = signal_profile(domain(average(noise(0)).round()), ROWS)
    converted = profile.converted(domain(noise(1)), "new")[0]
    assert np.std(converted.signal - domain(average(noise(1))).signal) < 1
    assert signal_profile(domain(noise(0) + 100 * noise(1, 1)), ROWS).empty is None


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (FORMS["an average reference"], "new has an average reference"),
        (lambda X: X[:, [0, 1, 2, 3, 4, 4]], "follow from each other (ch5, ch6)"),
        (lambda X: X + 120 * np.eye(6)[3, :, None], "an offset of up to 1"),
        (lambda X: X / 1000, "set unit=mV"),
    ],
)
def test_what_cannot_be_converted_is_named(change, named):
    (note,) = signal_profile(domain(noise(0)), ROWS).warnings(domain(change(noise(1))), "new")
    assert named in note


def test_filters_above_half_the_rate_of_a_resampled_file_are_passed_over():
    signal = noise(0)[0].T.astype(np.float32)
    asked = DomainSettings(notch=[50, 60], bandpass=(1, 70), resample=200)
    found, expected = (prepare(signal, 100, 200, own) for own in (asked, DomainSettings()))
    assert found.shape == expected.shape and np.corrcoef(found.flat, expected.flat)[0, 1] > 0.9


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda X: X * 1e3, ["is 0.001 times the source's"]),
        (lambda X: X / 45, ["times the source's"]),
        (lambda X: X + 2048, ["offset differs"]),
        (lambda X: X * 1e-6 + 0.5, ["1e+06 times", "offset differs"]),
    ],
)
def test_the_source_is_brought_to_the_targets_level(change, named):
    source = like_target(domain(change(noise(0))), domain(noise(1)), [ROWS, ROWS])
    assert all(text in note for text, note in zip(named, source.warnings, strict=True))
    np.testing.assert_allclose(source.signal, domain(noise(0)).signal, atol=3, rtol=0.03)


def test_the_source_takes_the_targets_reference_and_an_ordinary_one_is_left_alone():
    average, plain = FORMS["an average reference"], domain(3 * noise(0))
    source = like_target(plain, domain(average(noise(1))), [ROWS, ROWS])
    assert np.abs(source.signal.sum(1)).max() < 0.01 and "The target has" in source.warnings[0]
    source = like_target(plain, domain(noise(1)), [ROWS, ROWS])
    assert source.signal is plain.signal and not source.warnings


@pytest.mark.parametrize(
    ("source", "named"),
    [
        (domain(noise(0, 4)), "4 channels and the target 6, so their windows cannot be pooled"),
        (domain(noise(0), channels=("ch1", "ch2", "ch3", "ch4", "ch5", "x")), "x for ch6"),
        (domain(noise(0), rate=128.0), "0.5 s at 128 Hz"),
        (domain(FORMS["no signal in ch3"](noise(0)) * (np.arange(6) != 2)[:, None]), "in ch3"),
    ],
)
def test_what_hinders_pooling_is_said(source, named):
    (note,) = like_target(source, domain(noise(1)), [ROWS, ROWS]).warnings
    assert named in note


def test_flat_windows_are_left_out_unless_they_are_what_a_class_is():
    X = noise(0)
    X[3], X[8], X[9, 1:] = 0, 7, 0
    kept = without_dead(domain(X))
    np.testing.assert_allclose(kept.windows(slice(None)), np.delete(X, [3, 8], 0), rtol=1e-6)
    assert "2 windows are flat" in kept.warnings[0]
    assert len(without_dead(domain(noise(0) * (ROWS % 2)[:, None, None]))) == 40


def test_robust_scaling_does_not_magnify_what_a_filter_leaves_of_a_flat_channel():
    X = noise(0) * np.array([1, 1, 1e-14, 1, 1, 1])[:, None]
    assert fit_cleaning(domain(X), ROWS, DomainSettings(scale="robust")).scale[2] == 1


@pytest.mark.parametrize(
    "y",
    [[3, -1], np.uint8([1, 200]), np.float32([0.1, 2]), [True, False], np.array([5, 6], object)],
)
def test_labels_come_back_as_they_were_given(y):
    assert as_labels(as_names(y), number_type(y)).tolist() == np.asarray(y).tolist()
    assert as_labels(["1", "rest"], number_type(y)).tolist() == ["1", "rest"]
    assert number_type(["1", "2"]) is None


def test_a_target_that_is_all_test_data_is_warned_of_and_changes_nothing():
    given = domain(1e3 * noise(0))
    source = like_target(given, domain(noise(1)), [ROWS, ROWS[:0]])
    assert source.signal is given.signal and "Nothing was converted" in source.warnings[0]
    assert not like_target(domain(noise(0)), domain(noise(1)), [ROWS, ROWS[:0]]).warnings

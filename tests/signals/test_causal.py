"""Filters, resampling and windows that read only the past."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.signal import freqz, sosfreqz

from evosearch.errors import InputError
from evosearch.signals import load_domain
from evosearch.signals.preparation.causal import Resampler, filter_taps, prepare_causally
from evosearch.signals.preparation.filters import design
from evosearch.study import DomainSettings, WindowSettings, study_from_dict, study_to_toml
from tests import support

FILTERS = DomainSettings(bandpass=(5, 90), notch=50, resample=150)


@pytest.mark.parametrize("rate", [150, 100, 256])
def test_no_sample_depends_on_a_later_one(rate):
    signal = np.random.default_rng(0).normal(size=(3 * rate, 2)).astype(np.float32)
    changed = np.r_[signal[: 2 * rate], 1e6 * signal[2 * rate :]]
    before, after = (prepare_causally(own, rate, 150, FILTERS) for own in (signal, changed))
    assert len(before) == 450 and np.array_equal(before[:300], after[:300])
    assert not np.allclose(before[300], after[300])


@pytest.mark.parametrize(("band", "notch"), [((20, 450), (50, 100)), ((0.5, 40), ()), ((0, 8), ())])
def test_the_filters_keep_their_gain_at_every_frequency(band, notch):
    taps = filter_taps(1000, DomainSettings(bandpass=band, notch=notch))
    ours, whole = freqz(taps, worN=2**15)[1], sosfreqz(design(1000, band, notch), 2**15)[1]
    assert np.abs(ours - whole).max() < 1e-3


@pytest.mark.parametrize("rate", [100, 256, 1000])
def test_resampling_keeps_a_tone_and_an_offset_and_stops_an_alias(rate):
    time = np.arange(4 * rate) / rate
    tones = np.c_[np.sin(2 * np.pi * 8 * time), np.sin(2 * np.pi * 45 * time), 5e4 + 0 * time]
    whole, pieces = Resampler(rate, 64)(tones.astype(np.float32)), Resampler(rate, 64)
    assert whole[64:].std(0) == pytest.approx([0.707, 0, 0], abs=0.01)
    parts = np.split(tones.astype(np.float32), [1, 2, 9, 200])
    assert np.array_equal(np.concatenate([*map(pieces, parts)]), whole)


def test_windows_start_where_a_device_would_start_them(tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 2)), columns=["a", "b"])
    table.assign(label=["x"] * 137 + ["y"] * 263).to_csv(tmp_path / "one.csv", index=False)
    settings = DomainSettings(files=str(tmp_path / "one.csv"), rate=100, label_column="label")
    domain = load_domain(settings, WindowSettings(length=0.5, step=0.25, causal=True))
    assert domain.seconds[domain.labels == 1][0] == pytest.approx(1.5)
    assert np.allclose(domain.windows(np.flatnonzero(domain.labels)[:1])[0].T, table[150:200])


def test_causal_alone_leaves_trials_whole_also_once_the_study_is_stored(tmp_path):
    stored = study_to_toml(support.study("windows.causal=true"))
    windows = study_from_dict(tomllib.loads(stored), tmp_path).windows
    trials = np.random.default_rng(0).normal(size=(4, 2, 96))
    domain = support.in_memory(trials, [0, 1, 0, 1], 32, windows=windows)
    assert (domain.causal, domain.windowed, domain.length) == (True, False, 96)


def test_aligning_on_later_signal_is_refused_by_name():
    with pytest.raises(InputError, match=r"validation\.align_on.*windows\.causal"):
        support.study("windows.causal=true", "validation.align_on=unlabelled")

"""Times that count from a file's own start, from a first sample, or from a cue."""

from datetime import UTC, date, datetime, time

import edfio
import mne
import numpy as np
import pytest
from scipy.io import savemat

from evosearch.api.trials import to_domain
from evosearch.errors import InputError
from evosearch.signals import describe, read_unlabelled
from evosearch.signals.readers.edf_notes import read_notes
from evosearch.study import DomainSettings
from tests.signals.writers import NAMES, RATE, eeg_edf, noise, raw_of, snirf

SIGNAL = noise(20)
CUE = {"events": {"go": "go"}, "trial": [0, 0.5]}
DAY, NEXT_DAY = date(2021, 3, 4), date(2021, 3, 5)


def dated_edf(path, day, hour, signal=None, notes=None):
    signals = [] if signal is None else [edfio.EdfSignal(signal[:, 0], RATE, label="C3")]
    notes = notes and [edfio.EdfAnnotation(*note) for note in notes]
    about = edfio.Recording(startdate=day)
    edfio.Edf(signals, recording=about, starttime=hour, annotations=notes).write(path)


@pytest.mark.parametrize(
    ("day", "hour", "expected"),
    [
        (DAY, time(23, 59, 55), 4),
        (DAY, time(23, 59, 52), 1),
        (DAY, time(23, 59, 56, 250_000), 5.25),
        (NEXT_DAY, time(0, 0, 3), 12),
        (None, time(23, 59, 58), 7),
        (None, time(0, 0, 0), 4),
    ],
)
def test_a_file_of_annotations_counts_from_its_own_start(tmp_path, load, day, hour, expected):
    dated_edf(tmp_path / "a.edf", DAY, time(23, 59, 55), SIGNAL)
    dated_edf(tmp_path / "notes.edf", day, hour, notes=[(4, 0, "go")])
    domain = load("a.edf", events_file="notes.edf", unit="uV", **CUE)
    assert domain.seconds.tolist() == [expected]
    assert bool(domain.warnings) == (hour != time(23, 59, 55))


def test_the_annotations_of_another_night_are_refused_with_both_starts(tmp_path, load):
    dated_edf(tmp_path / "a.edf", DAY, time(22), SIGNAL)
    dated_edf(tmp_path / "notes.edf", NEXT_DAY, time(22, 0, 5), notes=[(4, 0, "go")])
    with pytest.raises(InputError, match=r"2021-03-04 22:00:00.*2021-03-05 22:00:05"):
        load("a.edf", events_file="notes.edf", **CUE)


@pytest.mark.parametrize("name", ["a-annot.fif", "notes.txt", "notes.csv"])
def test_mnes_annotations_fit_a_recording_whose_start_was_cropped(tmp_path, load, name):
    raw = raw_of(SIGNAL, [(900, "go")]).set_meas_date(datetime(2021, 3, 4, 10, tzinfo=UTC))
    raw.annotations.save(tmp_path / name)
    raw.crop(6).set_annotations(None).save(tmp_path / "a_raw.fif")
    windows = load("a_raw.fif", events_file=name, **CUE).windows(slice(None))
    np.testing.assert_allclose(windows[0].T, SIGNAL[900:950], atol=1e-3)


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        (b"+2|||0+2.5|go|0", [(0.5, 0, "go")]),
        (b"+2||+2.5|go|", [(0.5, 0, "go")]),
        (b"+2||+2.5~1|go|stop|+2.75|-1|", [(0.5, 1, "go"), (0.5, 1, "stop"), (0.75, 0, "-1")]),
        (b"+2||0+3|+1|note|0", [(1, 0, "+1"), (1, 0, "note")]),
        (b"+2||0+3|bad@@C3|0+3|bad@@C4|0", [(1, 0, "bad")]),
        (b"+2||d\xe9but|0", [(0, 0, "début")]),
    ],
)
def test_an_edf_annotation_has_its_own_onset_with_or_without_a_zero_before(record, expected):
    notes, starts = read_notes(b"", [record.translate(bytes.maketrans(b"|~0", b"\x14\x15\0"))])
    assert [(onset, duration, event.name) for onset, duration, event in notes.rows] == expected
    assert starts == [2]


def test_an_edf_whose_annotations_run_on_gives_trials_at_their_onsets(tmp_path, load):
    eeg_edf(path := tmp_path / "a.edf", SIGNAL, [(3.25, 0, "go")])
    whole, run_on = b"\x14\x14\0+3.25\x150\x14go\x14", b"\x14\x14+3.25\x150\x14go\x14\0"
    assert whole in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(whole, run_on))
    domain = load("a.edf", **CUE)
    assert domain.seconds.tolist() == [3.25]
    assert [row["event"] for row in describe(domain)["events"]] == ["go"]


@pytest.mark.parametrize(
    ("times", "unit"),
    [
        (300 + np.arange(2000) / RATE, "s"),
        (np.arange(2000) * 1000 / RATE, "ms"),
        (np.r_[0:500, 1200:2700] / RATE, "s"),
    ],
)
def test_snirf_stimuli_are_on_the_clock_of_its_samples(tmp_path, load, times, unit):
    snirf(tmp_path / "a.snirf", SIGNAL, [(900, "go")], times, unit)
    domain = load("a.snirf", **CUE)
    assert domain.rate == RATE
    np.testing.assert_allclose(domain.windows(slice(None))[0].T, SIGNAL[900:950], atol=1e-3)


def write_trials(path, first, last):
    """Write the trials from `first` to `last` samples around cues at 5 s and 10 s."""
    trials = np.stack([SIGNAL[cue + first : cue + last].T for cue in (500, 1000)])
    times = np.arange(first, last) / RATE
    if path.suffix == ".mat":
        cells = np.empty((2, 2), object)
        cells[0, 0], cells[0, 1], cells[1, 0], cells[1, 1] = *trials, times, times
        fields = {"label": np.array(NAMES, object), "trialinfo": [1, 1], "fsample": RATE}
        savemat(path, {"data": fields | {"trial": cells[0], "time": cells[1]}})
    elif path.suffix == ".npz":
        np.savez(path, X=trials, y=[1, 1], times=1000 * times, rate=RATE)
    else:
        info = mne.create_info(NAMES, RATE, "eeg")
        epochs = mne.EpochsArray(trials / 1e6, info, [[500, 0, 1], [1000, 0, 1]], times[0])
        epochs.save(path) if path.suffix == ".fif" else epochs.export(path)
    return path


@pytest.mark.parametrize("name", ["a-epo.fif", "a.set", "a.mat", "a.npz"])
def test_separate_trials_are_cut_to_the_span_around_their_cue_or_refused(tmp_path, load, name):
    keys = {"events": {1: "go"}, "trial": [0.1, 0.6]}
    path = write_trials(tmp_path / name, -30, 120)
    for domain in (load(name, **keys), read_unlabelled(path, DomainSettings(**keys), None)):
        expected = [SIGNAL[510:560].T, SIGNAL[1010:1060].T]
        np.testing.assert_allclose(domain.windows(slice(None)), expected, atol=1e-3)
    path.unlink()
    write_trials(path, -50, 0)
    with pytest.raises(InputError, match=r"from -0.5 to -0.01 s .* do not hold trial = .0.1, 0.6"):
        load(name, **keys)


def test_a_model_that_learnt_from_whole_epochs_is_still_given_them_whole(tmp_path):
    path, settings = write_trials(tmp_path / "a-epo.fif", -30, 120), DomainSettings(**CUE)
    assert len(read_unlabelled(path, settings, None, length=150)) == 2


def test_an_array_of_epochs_without_a_tmin_is_taken_as_the_trial_with_a_warning():
    epochs = mne.EpochsArray(SIGNAL[:100].T[None] / 1e6, mne.create_info(NAMES, RATE, "eeg"))
    domain = to_domain(epochs, "a", DomainSettings(events={1: "go"}, trial=[2, 3]), None)
    assert domain.length == 100
    assert "taken to start at 2 s" in domain.warnings[0]


def test_files_whose_trials_start_at_different_times_are_named(tmp_path, load):
    write_trials(tmp_path / "a-epo.fif", -50, 0)
    write_trials(tmp_path / "b-epo.fif", 20, 70)
    assert "-0.5 s after the cue in a-epo.fif, and 0.2 s in b" in load("*.fif").warnings[0]

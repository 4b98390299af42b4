"""Cut the originals of public data sets into the trials that the arena's studies read."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evosearch.extras import require

Arrays = dict[str, NDArray[Any]]  # the contents of one .npz file

_BASIC = ("flexion", "extension", "radial", "ulnar", "pronation", "supination", "close")
MOTIONS = (
    "rest",
    *_BASIC,
    *(f"{first}+{second}" for second in _BASIC[4:6] for first in _BASIC[:4]),
    *(f"{first}+close" for first in _BASIC[:6]),
)
BAND_POSITIONS = "NIONIIOONNONNOOIIINOOIOIINNINO"  # neutral, inward or outward, on each day
MYO_CHANNELS = tuple(f"emg{number}" for number in range(1, 9))

SSVEP_CLASSES = {1: "rest", 2: "13Hz", 3: "21Hz", 4: "17Hz"}
SSVEP_CHANNELS = ("Oz", "O1", "O2", "PO3", "POz", "PO7", "PO8", "PO4")
# The records that the arena uses, each named by its date and time.
SSVEP_RECORDS = {
    "subject01": "2012.07.06-19.02.16 2012.07.06-19.06.14",
    "subject02": "2012.07.19-17.36.23 2012.07.19-17.41.14",
    "subject03": "2012.07.11-15.25.23 2012.07.11-15.33.08",
    "subject04": "2012.07.18-17.52.30 2012.07.18-17.56.53",
    "subject05": "2012.07.19-11.24.02 2012.07.19-11.28.18",
    "subject06": "2012.07.20-12.20.55 2012.07.20-12.26.47",
    "subject07": "2012.07.18-09.15.30 2012.07.18-09.21.13",
    "subject08": "2013.04.06-16.29.18 2013.04.06-16.35.05",
    "subject09": "2013.04.09-17.32.29 2013.04.09-17.39.37",
    "subject10": "2014.02.26-15.32.36 2014.02.26-15.40.22 2014.02.26-16.18.11 2014.02.26-16.25.45",
    "subject11": "2014.02.24-18.15.11 2014.02.24-18.23.37",
    "subject12": "2014.03.10-19.47.49 2014.03.10-20.26.46 2014.03.10-20.41.35",
}
SSVEP_PEAK = 25798  # the largest value of the arena's file, which is in no physical unit

SOMACH_SESSIONS = {
    "somach_overt": {
        "B1-overt": "studyB_5phase/Phase_1_Overt",
        "B2-whispered": "studyB_5phase/Phase_2_Whispered",
    },
    "somach_covert": {
        "0211-B6": "studyB_5phase/Phase_6_Covert",
        "0224-A": "covert_sessions/session_A",
        "0225-B": "covert_sessions/session_B",
        "0225-C": "covert_sessions/session_C",
    },
}

# The records of de Chazal et al. 2004, and the AAMI class of each beat's code.
MITBIH_RECORDS = {
    "mitbih_ds1": "101 106 108 109 112 114 115 116 118 119 122 124 201 203 205 207 208 209 215 220 "
    "223 230",
    "mitbih_ds2": "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 "
    "233 234",
}
BEATS = dict(zip("NLRejAaJSVEF", "NNNNNSSSSVVF", strict=True))


class _Trial(NamedTuple):
    signal: NDArray[Any]  # (samples, channels)
    label: str
    subject: str
    session: str = "1"


def emg_kanoga(folder: Path, _: str) -> Arrays:
    """Take 1.5 to 4 s of each of five takes of 22 motions, by 25 people."""
    trials = (
        _Trial(_myo(folder / f"sub{person}/M{m}T{take}.csv")[300:800], motion, f"s{person:02}")
        for person in range(1, 26)
        for take in range(1, 6)
        for m, motion in enumerate(MOTIONS, 1)
    )
    return _arrays(trials, 200, MYO_CHANNELS)


def emg_30days(folder: Path, _: str) -> Arrays:
    """Take the middle second of each of four takes of 22 motions, by five people on 30 days."""
    trials = (
        _Trial(
            _middle(_myo(folder / f"sub{person}/day{day}/D{day}M{m}T{take}.csv"), 200),
            motion,
            f"s{person}",
            f"day{day:02}-{position}",
        )
        for person in range(1, 6)
        for day, position in enumerate(BAND_POSITIONS, 1)
        for take in range(1, 5)
        for m, motion in enumerate(MOTIONS, 1)
    )
    return _arrays(trials, 200, MYO_CHANNELS)


def somach(folder: Path, name: str) -> Arrays:
    """Take the middle 0.8 s of each word that is as long, in the order of the names' times."""

    def trials() -> Iterator[_Trial]:
        for session, place in SOMACH_SESSIONS[name].items():
            paths = (folder / place).glob("*_*_*_*.csv")  # as in UP_001_20260224_081413.csv
            for path in sorted(paths, key=lambda path: (path.stem.split("_")[2:], path.name)):
                rows = csv.DictReader(path.read_text(encoding="utf-8").splitlines())
                signal = np.array([(row["CH1"], row["CH2"]) for row in rows], float)
                if len(signal) >= 200:
                    yield _Trial(
                        _middle(signal, 200), path.name.split("_")[0].lower(), "s1", session
                    )

    return _arrays(trials(), 250, ("chin", "throat"))


def ssvep_exo(folder: Path, _: str) -> Arrays:
    """Take the 5 s after each cue, at half the rate of 256 Hz."""
    import mne
    from scipy.signal import resample_poly

    trials = []
    for subject, session in ((s, r) for s, own in SSVEP_RECORDS.items() for r in own.split()):
        record = folder / subject / f"record-[{session}]"
        raw = mne.io.read_raw_fif(f"{record}_raw.fif", verbose="error")
        signal = resample_poly(raw.get_data(list(SSVEP_CHANNELS)).T, 1, 2)
        for sample, _before, code in mne.read_events(f"{record}-eve.fif", verbose="error"):
            if code in SSVEP_CLASSES:
                cut = signal[round((sample - raw.first_samp) / 2) :][:640]
                trials.append(_Trial(cut, SSVEP_CLASSES[code], subject, session))
    scale = SSVEP_PEAK / max(np.abs(trial.signal).max() for trial in trials)
    return _arrays((t._replace(signal=t.signal * scale) for t in trials), 128, SSVEP_CHANNELS)


def mitbih(folder: Path, name: str) -> Arrays:
    """Take lead MLII from 1 s before each beat to 0.5 s after it, at a third of 360 Hz."""
    from scipy.signal import resample_poly

    wfdb = require("wfdb", "formats")

    def trials() -> Iterator[_Trial]:
        for number in MITBIH_RECORDS[name].split():
            record = wfdb.rdrecord(str(folder / number), channel_names=["MLII"], physical=False)
            signal = resample_poly(record.d_signal - float(record.baseline[0]), 1, 3)
            beats = wfdb.rdann(str(folder / number), "atr")
            for sample, code in zip(beats.sample, beats.symbol, strict=True):
                peak = round(sample / 3)
                if code in BEATS and 120 <= peak <= len(signal) - 60:
                    yield _Trial(signal[peak - 120 : peak + 60], BEATS[code], number)

    return _arrays(trials(), 120, ("MLII",))


def _myo(path: Path) -> NDArray[np.float64]:
    """Read a table whose values are the armband's counts divided by 128."""
    return 128 * np.loadtxt(path, delimiter=",", ndmin=2)


def _middle(signal: NDArray[Any], length: int) -> NDArray[Any]:
    return signal[max(len(signal) - length, 0) // 2 :][:length]


def _arrays(trials: Iterable[_Trial], rate: float, channels: Sequence[str]) -> Arrays:
    rounded = ((np.rint(signal.T).astype(np.int16), *facts) for signal, *facts in trials)
    signals, labels, subjects, sessions = zip(*rounded, strict=True)
    return {
        "X": np.ascontiguousarray(np.stack(signals)),
        "y": np.array(labels),
        "subject": np.array(subjects),
        "session": np.array(sessions),
        "rate": np.array(float(rate)),
        "channels": np.array(channels),
    }

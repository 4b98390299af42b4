"""Write made-up recordings in the formats that are read.

A signal is shaped (samples, channels) and is in µV. A cue is a sample and a whole-number code.
"""

import json
import struct

import edfio
import h5py
import mne
import numpy as np
import pandas as pd
import pybv
import wfdb
from scipy.io import savemat

NAMES = ["C3", "C4"]
RATE = 100


def noise(seconds, rate=RATE, channels=2, level=20, seed=0):
    return np.random.default_rng(seed).normal(0, level, (round(seconds * rate), channels))


def pulses(length, cues, width=3):
    line = np.zeros(length, int)
    for sample, code in cues:
        line[sample : sample + width] = code
    return line


def raw_of(signal, cues=(), **lines):
    """Make a Raw object with the cues as annotations, and with any trigger `lines`."""
    info = mne.create_info([*NAMES, *lines], RATE, ["eeg"] * 2 + ["stim"] * len(lines))
    raw = mne.io.RawArray(np.vstack([signal.T / 1e6, *lines.values()]), info, verbose="error")
    onsets, names = [sample / RATE for sample, _ in cues], [str(code) for _, code in cues]
    return raw.set_annotations(mne.Annotations(onsets, 0, names))


def fif(path, signal, cues=(), **lines):
    raw_of(signal, cues, **lines).save(path, overwrite=True, verbose="error")


def edf(path, channels, seconds, annotations=None):
    """Write EDF or BDF. `channels` maps names to a unit and values; None is the unit of codes."""
    is_bdf = path.suffix == ".bdf"
    file, signal = (edfio.Bdf, edfio.BdfSignal) if is_bdf else (edfio.Edf, edfio.EdfSignal)
    whole = (-(2**23), 2**23 - 1) if is_bdf else (-(2**15), 2**15 - 1)
    signals = [
        signal(
            np.asarray(values, float),
            len(values) / seconds,
            label=name,
            physical_dimension=unit or "",
            physical_range=whole if unit is None else None,
        )
        for name, (unit, values) in channels.items()
    ]
    notes = annotations and [edfio.EdfAnnotation(*note) for note in annotations]
    file(signals, annotations=notes or None).write(path)


def eeg_edf(path, signal, annotations=None, unit="uV", **more):
    channels = {name: (unit, values) for name, values in zip(NAMES, signal.T, strict=True)}
    edf(path, channels | more, len(signal) // RATE, annotations)


def xdf(path, *streams):
    """Write streams, each of a type, a nominal rate, stamps, and rows of numbers or of text."""

    def chunk(tag, body):
        return struct.pack("<BQH", 8, 2 + len(body), tag) + body

    parts = [b"XDF:", chunk(1, b"<?xml version='1.0'?><info><version>1.0</version></info>")]
    for number, (kind, rate, stamps, rows) in enumerate(streams):
        is_text = isinstance(rows[0], str)
        fields = {
            "name": f"stream{number}",
            "type": kind,
            "nominal_srate": rate,
            "channel_count": 1 if is_text else len(rows[0]),
            "channel_format": "string" if is_text else "double64",
        }
        header = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
        samples = [struct.pack("<IBQ", number, 8, len(rows))]
        for stamp, row in zip(stamps, rows, strict=True):
            samples.append(struct.pack("<Bd", 8, stamp))
            samples.append(
                struct.pack("<BB", 1, len(row)) + row.encode()
                if is_text
                else struct.pack(f"<{len(row)}d", *row)
            )
        parts.append(chunk(2, struct.pack("<I", number) + f"<info>{header}</info>".encode()))
        parts.append(chunk(3, b"".join(samples)))
    path.write_bytes(b"".join(parts))


def neuroscan(path, signal, cues, width=2, states_length=True, tail=b""):
    """Write a `.cnt` file whose samples have `width` bytes, in steps of 0.01 µV."""
    head, first = bytearray(900 + 75 * len(NAMES)), 900 + 75 * len(NAMES)
    samples = np.rint(signal * 100).astype(f"<i{width}").tobytes() + tail
    struct.pack_into("<H4xH", head, 370, len(NAMES), RATE)
    struct.pack_into("<i", head, 864, len(signal) if states_length else 0)
    struct.pack_into("<i", head, 886, first + len(samples))
    for index, name in enumerate(NAMES):
        struct.pack_into(
            "<10s9x2f32xf8xf", head, 900 + 75 * index, name.encode(), index, 1, 2.048, 1
        )
    events = b"".join(
        struct.pack("<H2xi", code, first + (sample + 1) * len(NAMES) * width)
        for sample, code in cues
    )
    path.write_bytes(head + samples + struct.pack("<Bii", 1, len(events), 0) + events)


def acqknowledge(path, channels, markers=()):
    """Write a `.acq` file of version 3.7. Each channel has a unit, values, and a divider."""
    head = bytearray(4096)
    struct.pack_into("<2xIih4xd", head, 0, 38, len(head), len(channels), 1000 / RATE)
    samples = []
    for number, (name, (unit, values, divider)) in enumerate(channels.items()):
        texts = (name.encode(), unit.encode())
        head += struct.pack("<ih40s22x20sidd142xh", 252, number, *texts, len(values), 1, 0, divider)
        samples += [(row * divider, number, value) for row, value in enumerate(values)]
    head += struct.pack("<hh", 4, 0) + struct.pack("<hh", 8, 1) * len(channels)
    notes = b"".join(
        struct.pack("<i6xh", sample, len(str(text))) + f"{text}\0".encode()
        for sample, text in markers
    )
    body = np.array(sorted(samples))[:, 2].tobytes()
    notes = struct.pack("<ii", len(notes), len(markers)) + notes
    path.write_bytes(head + body + notes + struct.pack("<ihi", 0x11223344, 0, 0))  # no journal


def snirf(path, signal, cues=(), times=None, unit="s"):
    """Write the intensities of two wavelengths. `times` are in `unit`, and so are the stimuli."""
    times = np.arange(len(signal)) / RATE if times is None else times
    tags = {"SubjectID": "a", "LengthUnit": "m", "TimeUnit": unit, "FrequencyUnit": "Hz"}
    content = {f"metaDataTags/{name}": value for name, value in tags.items()}
    content |= {
        "data1/dataTimeSeries": signal,
        "data1/time": times,
        "probe/wavelengths": [690, 830],
    }
    content |= {"probe/sourcePos3D": [[0, 0.02, 0.1]], "probe/detectorPos3D": [[0, -0.01, 0.1]]}
    for number in (1, 2):
        fields = {"sourceIndex": 1, "detectorIndex": 1, "wavelengthIndex": number, "dataType": 1}
        content |= {f"data1/measurementList{number}/{k}": v for k, v in fields.items()}
    for number, code in enumerate({code for _, code in cues}, 1):
        content[f"stim{number}/name"] = str(code)
        content[f"stim{number}/data"] = [[times[s], 0, 1] for s, own in cues if own == code]
    with h5py.File(path, "w") as file:
        file.update({f"nirs/{name}": value for name, value in content.items()})


def bci2000(path, signal, cues=()):
    """Write counts of 1/64 µV with an offset, and the cues as the state StimulusCode."""
    lines = ["[ State Vector Definition ]", "StimulusCode 16 0 0 0", "[ Parameter Definition ]"]
    lines += [
        f"Source int SamplingRate= {RATE}",
        "Source floatlist SourceChOffset= 2 500 -70 0 % %",
    ]
    lines += ["Source floatlist SourceChGain= 2 0.015625 0.015625muV 1 % % // gains", ""]
    head = "\r\n".join(["HeaderLen= 400 SourceCh= 2 StatevectorLen= 2", *lines]).ljust(398)
    table = np.c_[np.rint(signal * 64) + np.array([500, -70]), pulses(len(signal), cues)]
    path.write_bytes(f"{head}\r\n".encode() + table.astype("<i2").tobytes())


def egi(path, signal, cues, as_counts=False):
    """Write EGI's simple binary form, in µV or in counts of 1/64 µV."""
    codes = sorted({code for _, code in cues})
    lines = [pulses(len(signal), [(s, 1) for s, own in cues if own == code], 5) for code in codes]
    version, scaling = (2, (16, 1024)) if as_counts else (4, (0, 0))
    head = struct.pack(">i6hi", version, 2020, 1, 1, 0, 0, 0, 0)
    head += struct.pack(">5hih", RATE, len(NAMES), 1, *scaling, len(signal), len(codes))
    head += "".join(f"{code:<4}" for code in codes).encode()
    table = np.column_stack([np.rint(signal * 64) if as_counts else signal, *lines])
    path.write_bytes(head + table.astype(">i2" if as_counts else ">f4").tobytes())


def wfdb_record(path, signal, cues=()):
    folder = {"write_dir": str(path.parent)}
    wfdb.wrsamp(path.stem, RATE, ["mV"] * 2, NAMES, signal / 1000, fmt=["16"] * 2, **folder)
    if cues:
        samples, notes = np.array([s for s, _ in cues]), [str(code) for _, code in cues]
        wfdb.wrann(path.stem, "atr", samples, ['"'] * len(cues), aux_note=notes, **folder)


def bids(root, name, signal, events):
    """Write one EDF of a BIDS folder, with a table of events."""
    folder = root / name.partition("_")[0] / "eeg"
    folder.mkdir(parents=True, exist_ok=True)
    (root / "dataset_description.json").write_text(json.dumps({"BIDSVersion": "1.9.0"}))
    eeg_edf(folder / f"{name}_eeg.edf", signal)
    pd.DataFrame(events).to_csv(folder / f"{name}_events.tsv", sep="\t", index=False)


def _frame(signal, **more):
    columns = dict(zip(NAMES, signal.T, strict=True))
    return pd.DataFrame({"time (s)": np.arange(len(signal)) / RATE, **columns, **more})


def _marked(signal, cues):
    return _frame(signal, marker=pulses(len(signal), cues, 1))


def _cue_table(cues):
    return {"onset": [s / RATE for s, _ in cues], "duration": 0, "value": [c for _, c in cues]}


def _eeglab(path, signal, cues):
    raw_of(signal, cues).export(path, overwrite=True, verbose="error")


def _brainvision(path, signal, cues):
    place = {"fname_base": path.stem, "folder_out": path.parent}
    events = [
        {"onset": sample, "description": str(code), "type": "Comment"} for sample, code in cues
    ]
    pybv.write_brainvision(data=signal.T / 1e6, sfreq=RATE, ch_names=NAMES, events=events, **place)


def _with_table_beside(path, signal, cues):
    eeg_edf(path, signal)
    pd.DataFrame(_cue_table(cues)).to_csv(path.with_name(f"{path.stem}_events.csv"), index=False)


def _xdf(path, signal, cues):
    stamps = 500 + np.arange(len(signal)) / RATE
    markers = ("Markers", 0, stamps[[s for s, _ in cues]], [str(code) for _, code in cues])
    xdf(path, ("EEG", RATE, stamps, signal), markers)


def _matlab(form):
    def write(path, signal, cues):
        starts, codes = np.add(cues, [1.0, 0.0]).T
        forms = {
            "bnci": {"data": {"X": signal, "trial": starts, "y": codes, "fs": RATE}},
            "berlin": {"cnt": signal, "mrk": {"pos": starts, "y": codes}, "nfo": {"fs": RATE}},
            "graz": {"s": signal, "HDR": {"TRIG": starts, "Classlabel": codes, "SampleRate": RATE}},
        }
        savemat(path, forms[form])

    return write


# The name of a file, and what writes a signal and its cues there.
WRITERS = {
    "annotations_raw.fif": fif,
    "triggers_raw.fif": lambda p, x, cues: fif(p, x, STI101=pulses(len(x), cues)),
    "annotations.edf": lambda p, x, cues: eeg_edf(p, x, [(s / RATE, 0, str(c)) for s, c in cues]),
    "triggers.edf": lambda p, x, cues: eeg_edf(p, x, Trigger=(None, pulses(len(x), cues))),
    "status.bdf": lambda p, x, cues: eeg_edf(p, x, Status=(None, pulses(len(x), cues))),
    "beside.edf": _with_table_beside,
    "a.vhdr": _brainvision,
    "a.set": _eeglab,
    "short.cnt": neuroscan,
    "long.cnt": lambda p, x, cues: neuroscan(p, x, cues, width=4),
    "microvolts.raw": egi,
    "counts.raw": lambda p, x, cues: egi(p, x, cues, as_counts=True),
    "a.acq": lambda p, x, cues: acqknowledge(
        p, {n: ("mV", v / 1000, 1) for n, v in zip(NAMES, x.T, strict=True)}, cues
    ),
    "a.snirf": snirf,
    "bci2000.dat": bci2000,
    "a.hea": wfdb_record,
    "a.xdf": _xdf,
    "bnci.mat": _matlab("bnci"),
    "berlin.mat": _matlab("berlin"),
    "graz.mat": _matlab("graz"),
    "a.npz": lambda p, x, cues: np.savez(p, X=x, trigger=pulses(len(x), cues), rate=RATE),
    "markers.csv": lambda p, x, cues: _marked(x, cues).to_csv(p, index=False),
    "triggers.csv": lambda p, x, cues: _frame(x, trigger=pulses(len(x), cues)).to_csv(p),
    "a.parquet": lambda p, x, cues: _marked(x, cues).to_parquet(p),
    "a.xlsx": lambda p, x, cues: _marked(x, cues).to_excel(p, index=False),
    "bids": lambda p, x, cues: bids(p, "sub-1_task-a", x, _cue_table(cues)),
}

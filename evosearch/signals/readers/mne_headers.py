"""Read what the headers of some formats state, and MNE passes over."""

import re
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from evosearch.errors import InputError
from evosearch.extras import require
from evosearch.signals.channels.units import factor
from evosearch.signals.events.markers import stamped_event, with_annotations
from evosearch.signals.recording import Recording
from evosearch.study.data import DomainSettings

_BYTES = {"short": 2, "int": 4, "single": 4}  # by MNE's name for the type of a sample


def stated_length(path: Path, raw: Any) -> int | None:
    """Return the header's count of samples, for the formats whose length MNE takes from the size.

    A file without such a count is refused if it ends inside a sample.
    """
    ending = path.suffix.lower()
    if ending == ".cnt" and type(raw).__name__ == "RawCNT":
        # The table of events follows the samples, so a count beyond it is wrong, and nothing lost.
        return min(_neuroscan_sizes(path)[1], int(raw.n_times))
    if ending not in (".vhdr", ".lay"):
        return None
    text = path.read_text("latin-1")

    def field(name: str) -> str:
        found = re.search(rf"^{name}\s*=\s*(\w+)", text, re.IGNORECASE | re.MULTILINE)
        return found[1].upper() if found else ""

    stated = int(field("DataPoints") or 0)
    if stated and stated != raw.n_times and field("DataOrientation") == "VECTORIZED":
        raise InputError(
            f"its header states {stated:,} samples and its data has room for {raw.n_times:,}, so "
            "its channels cannot be told apart. Copy or export it again."
        )
    width = _BYTES[raw.orig_format] if ending == ".vhdr" else 4 if field("DataType") == "7" else 2
    size = Path(raw.filenames[0]).stat().st_size
    if not stated and field("DataFormat") != "ASCII" and size % (width * len(raw.ch_names)):
        raise InputError(
            f"its data ends inside a sample of its {len(raw.ch_names)} channels, so it is cut "
            "short or belongs to another header. Copy it again."
        )
    return stated


def neuroscan_width(path: Path) -> str:
    """Tell whether a sample of a Neuroscan file has 16 bits or 32, which its header leaves out."""
    channels, stated, end = _neuroscan_sizes(path)
    first, size = 900 + 75 * channels, path.stat().st_size
    if size < 2e9 and not first < end < size:
        raise InputError("it is cut short, or is no file of Neuroscan. Copy it again.")
    room = ((end if size < 2e9 else size) - first) // (4 * channels)
    if end - first == 2 * channels * stated:
        return "int16"
    rows = min(room, 5000, stated // 2 if stated > 100 else room)
    halves = np.fromfile(path, "<i2", 2 * channels * rows, offset=first).reshape(-1, channels, 2)
    low, high = np.median(halves.std(axis=0), axis=0)
    # The high half of a 32-bit sample varies only if the low half runs through all its values,
    # which gives a standard deviation of 19,000. Two 16-bit samples vary alike.
    return "int16" if high > 2 and low < 12_000 else "int32"


def _neuroscan_sizes(path: Path) -> tuple[int, int, int]:
    """Return the header's count of channels and of samples, and where its events begin."""
    with path.open("rb") as file:
        return struct.unpack("<370xH492xi18xi", file.read(890))


def is_bci2000(path: Path) -> bool:
    """Tell whether a file begins as those of BCI2000 do."""
    if path.suffix.lower() != ".dat":
        return False
    with path.open("rb") as file:
        return file.read(10).startswith((b"BCI2000V=", b"HeaderLen="))


def with_bci2000_gains(recording: Recording, path: Path) -> Recording:
    """Apply the header's offsets and gains, where MNE has taken the stored counts for volts."""
    count = sum(map(bool, recording.units))
    counts = recording.signal[:, :count] / np.float32(1e6)
    if np.median(counts[:5000].std(axis=0)) < 0.01:
        return recording
    with path.open("rb") as file:
        length = re.findall(rb"HeaderLen=\s*(\d+)", file.readline())[0]
        text = file.read(int(length)).decode("latin-1")

    def listed(name: str) -> list[tuple[float, str]]:
        found = re.search(rf" {name}= *\d+ (.*)", text)
        cells = [re.fullmatch(r"([-+.\de]+)(\w*)", c) for c in (found[1] if found else "").split()]
        return [(float(cell[1]), cell[2]) for cell in cells[:count] if cell]

    offsets, gains = listed("SourceChOffset"), listed("SourceChGain")
    is_stated = len(offsets) == len(gains) == count
    if is_stated:
        counts -= [offset for offset, _ in offsets]
        counts *= [gain * (factor(unit.replace("mu", "u")) or 1.0) for gain, unit in gains]
    recording.signal[:, :count] = counts
    return replace(recording, units=("uV" * is_stated,) * count + recording.units[count:])


def on_snirf_clock(recording: Recording, path: Path, settings: DomainSettings) -> Recording:
    """Place a SNIRF file's stimuli by its own times, which may start late or have pauses."""
    with require("h5py", "formats").File(path, "r") as file:
        nirs = file["nirs"]
        in_ms = "TimeUnit" in nirs["metaDataTags"] and _text(nirs["metaDataTags/TimeUnit"]) == "ms"
        times = np.ravel(nirs["data1/time"]).astype(float) / (1000 if in_ms else 1)
        stimuli = [
            (float(row[0]), float(row[1]), _text(group["name"]))
            for name, group in nirs.items()
            if name.startswith("stim") and np.size(group.get("data", ())) > 1
            for row in np.atleast_2d(group["data"])
        ]
    if len(times) == 2:  # the first time and the step
        times = times[0] + times[1] * np.arange(len(recording.signal))
    if len(times) != len(recording.signal):
        raise InputError(
            f"it has {len(times):,} times for {len(recording.signal):,} samples. Export it again."
        )
    steps = np.diff(times)
    is_pause = steps > 1.5 * np.median(steps)
    period = float(steps[~is_pause].mean())
    # Writers differ in whether the file's unit of time applies to its stimuli.
    unit = 1e-3 if in_ms and any(onset > times[-1] for onset, _, _ in stimuli) else 1.0
    events = [
        replace(event, stop=event.start + round(duration * unit / period))
        for onset, duration, name in sorted(stimuli)
        for event in [stamped_event(times, onset * unit, name, period)]
    ]
    breaks = tuple((np.flatnonzero(is_pause) + 1).tolist())
    recording = replace(recording, rate=round(1 / period, 6), breaks=breaks)
    return with_annotations(recording, events, settings.events or ())


def _text(dataset: Any) -> str:
    return np.ravel(dataset.asstr()[()])[0].strip()

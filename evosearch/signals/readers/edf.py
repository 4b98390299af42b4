"""Read EDF, BDF and GDF, whose channels each have a unit and a rate of their own.

MNE reads the samples. The header is also read here, because MNE takes every unit that it does not
know for volts, brings all channels to the fastest one's rate, and takes the length from the size.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.channels.roles import without_other_sensors
from evosearch.signals.channels.units import factor, factors
from evosearch.signals.clocks.origins import Timed
from evosearch.signals.events.markers import OUTSIDE
from evosearch.signals.events.triggers import trigger_events
from evosearch.signals.names import key
from evosearch.signals.readers import mne_objects
from evosearch.signals.readers.edf_notes import decoded, read_notes
from evosearch.signals.readers.lengths import to_stated_length
from evosearch.signals.readers.mne_objects import Channels, logged_warnings
from evosearch.signals.recording import Event, Recording
from evosearch.study.data import DomainSettings

_SLOW = 10.0  # Hz; beside faster channels, a slower one is a trend and no waveform
_GDF_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV", 544: "%", 2496: "Hz", 6048: "°C"}


@dataclass(frozen=True)
class _Header:
    """The unit and the samples in a record of each channel, annotation channels included."""

    units: list[str]
    samples: list[int]
    is_annotation: list[bool]
    records: int = 0  # as stated; a recorder that was interrupted leaves 0 or -1
    notes: Timed | None = None  # GDF keeps its events in a table, which MNE reads
    has_pauses: bool = False


def read(path: Path, settings: DomainSettings) -> list[Recording]:
    """Read a recording at the rate of the fastest channel that the study uses."""
    return [read_described(path, settings)]


def read_described(
    path: Path,
    settings: DomainSettings,
    described: Channels | None = None,
    annotations: Callable[[float], list[Event]] | None = None,
) -> Recording:
    """Read a recording, with what BIDS side files say in place of what it says itself.

    `annotations` is called with the recording's rate, once that is known.
    """
    header = _read_header(path)
    if all(header.is_annotation):
        raise InputError("it holds annotations alone. Name it in events_file, and not in files.")
    if header.has_pauses:
        raise InputError("it is discontinuous (EDF+D). Export each part as a file of its own.")
    with logged_warnings() as caught:
        raw = _open(path)
    kept = [not is_annotation for is_annotation in header.is_annotation]
    samples = np.array(header.samples)[kept]
    rates = raw.info["sfreq"] * samples / samples.max()
    channels = _with_units(
        described or Channels.of(raw), np.array(header.units)[kept].tolist(), raw
    )
    channels = _without_trends(channels, rates.tolist(), settings)

    wanted = set(map(key, settings.channels or ()))
    used = [key(n) in wanted if wanted else n not in channels.left_out for n in channels.names]
    rate = float(rates[used].max() if any(used) else rates.max())
    triggers = None
    if len(set(samples)) > 1:
        triggers = _triggers_at_own_rate(path, raw.ch_names, channels, rates, rate, settings)
    if rate < rates.max():
        slow = np.flatnonzero(rates <= rate).tolist()
        raw = _open(path, [raw.ch_names[index] for index in slow])
        channels = channels.subset(slow)

    if header.notes is None:
        own = mne_objects.annotations_of(raw) + mne_objects.omitted(caught)
    else:
        own = [
            replace(event, lost=OUTSIDE) if event.stop < 0 or event.start > raw.n_times else event
            for event in header.notes.at(rate)
        ]
    events = annotations(rate) if annotations else own
    recording = mne_objects.from_raw(raw, settings, channels, events, triggers)
    if header.notes:
        recording = replace(recording, began=header.notes.origin)
    return to_stated_length(recording, header.records * int(samples[rates <= rate].max()), own)


def _open(path: Path, include: Sequence[str] | None = None) -> Any:
    import mne

    options: dict[str, Any] = {"include": include and list(include)}
    if path.suffix.lower() == ".edf":
        options["stim_channel"] = None  # or MNE would cut a code of 1.9999 down to 1
    if path.suffix.lower() != ".gdf":  # its annotations are not used, and Latin-1 never fails
        options |= {"exclude_after_unique": True, "encoding": "latin1"}
    with logged_warnings(passing=True):
        return mne.io.read_raw(path, **options)


def _with_units(channels: Channels, stated: list[str], raw: Any) -> Channels:
    """Replace MNE's idea of the units by the header's, or where that is blank by a side file's."""
    units = [own or side for own, side in zip(stated, channels.side_units or stated, strict=True)]
    units = ["" if is_code else u for u, is_code in zip(units, channels.codes, strict=True)]
    applied = np.asarray(raw._raw_extras[0]["units"], float)  # MNE has no public word of these
    return replace(channels, units=tuple(units), scale=factors(units) / applied)


def _without_trends(channels: Channels, rates: list[float], settings: DomainSettings) -> Channels:
    """Leave out what is much too slow to be a waveform, or lacks the unit that the others state."""
    empty = np.empty((0, len(rates)), np.float32)
    named = Recording(empty, channels.names, left_out=channels.left_out, units=channels.units)
    reasons = dict(without_other_sensors(named).left_out)
    facts = [
        f for f in zip(channels.names, channels.units, rates, strict=True) if f[0] not in reasons
    ]
    fastest = max((rate for _, _, rate in facts), default=0)
    voltage_rates = [rate for _, unit, rate in facts if factor(unit)]
    notes: tuple[str, ...] = ()
    for name, unit, rate in facts:
        if rate < min(_SLOW, fastest):
            reasons[name] = f"it is sampled at only {rate:g} Hz"
        elif voltage_rates and not factor(unit) and not (settings.unit and rate in voltage_rates):
            reasons[name] = "it states no voltage, unlike the other channels"
            if not settings.channels and rate in voltage_rates:
                notes += (f"{name} states no unit and is left out; set unit to use it",)
    if facts and not voltage_rates and not settings.unit:
        notes += (
            "it states no unit, so its numbers are used as they are; set unit if you know it",
        )
    return replace(channels, left_out=reasons, notes=notes)


def _triggers_at_own_rate(
    path: Path,
    stored_names: list[str],
    channels: Channels,
    rates: Any,
    rate: float,
    settings: DomainSettings,
) -> list[Event]:
    """Read trigger channels apart from the others, since resampling would invent codes."""
    events = []
    chosen = channels.triggers(settings.label_column)
    for own in {rates[index] for index in chosen}:
        group = [index for index in chosen if rates[index] == own]
        values = _open(path, [stored_names[index] for index in group]).get_data(verbose="error")
        codes = {
            channels.names[i]: channels.as_codes(i, row * channels.scale[i])
            for i, row in zip(group, values, strict=True)
        }
        events += [
            replace(e, start=round(e.start * rate / own), stop=round(e.stop * rate / own))
            for e in trigger_events(codes)
        ]
    return events


def timed_annotations(path: Path, rate: float) -> Timed:
    """Read the annotations of an EDF+ or BDF+ file, such as the hypnogram of a night."""
    return _read_header(path).notes or Timed([])


def _read_header(path: Path) -> _Header:
    """Read the header and the annotations, and refuse a file that is shorter than it says."""
    kind = path.suffix[1:].upper()
    with path.open("rb") as file:
        head = file.read(256)
        if not head.startswith({"EDF": b"0", "BDF": b"\xff", "GDF": b"GDF"}[kind]):
            raise InputError(f"it does not begin as {kind} does. Check its format.")
        count = int.from_bytes(head[252:254], "little") if kind == "GDF" else _number(head[252:256])
        fields = file.read(256 * count)

    def cells(offset: int, width: int) -> list[bytes]:
        return [fields[offset * count + width * n :][:width] for n in range(count)]

    labels = [cell.strip(b"\0 ") for cell in cells(0, 16)]
    units = [
        decoded(cell.split(b"\0")[0].strip())
        for cell in cells(96, 6 if head.startswith(b"GDF 2") else 8)
    ]
    if kind == "GDF":
        if head.startswith(b"GDF 2"):
            codes = (int.from_bytes(cell, "little") for cell in cells(102, 2))
            units = [_GDF_UNITS.get(code, text) for code, text in zip(codes, units, strict=True)]
        samples = [int.from_bytes(cell, "little") for cell in cells(216, 4)]
        return _Header(units, samples, [False] * count)

    samples = list(map(_number, cells(216, 8)))
    edges = np.cumsum([0, *samples]) * (3 if kind == "BDF" else 2)
    first, records = 256 * (count + 1), _number(head[236:244])
    if (size := path.stat().st_size) < (full := first + records * int(edges[-1])):
        raise InputError(f"it is cut short at byte {size:,} of {full:,}. Copy it again.")
    is_annotation = [label in (b"EDF Annotations", b"BDF Annotations") for label in labels]
    spans = [edges[index : index + 2].tolist() for index in np.flatnonzero(is_annotation)]
    with path.open("rb", buffering=0) as body:

        def annotations(record: int) -> Iterator[bytes]:
            for start, stop in spans:
                body.seek(record + start)
                yield body.read(stop - start)

        places = range(first, size, int(edges[-1])) if spans else ()
        notes, starts = read_notes(head, (b"\0".join(annotations(place)) for place in places))
    has_pauses = head[192:197] in (b"EDF+D", b"BDF+D") and not np.allclose(
        np.diff(starts), float(head[244:252].strip(b"\0 ")), atol=1e-3
    )
    return _Header(units, samples, is_annotation, records, notes, has_pauses)


def _number(cell: bytes) -> int:
    return int(cell.strip(b"\0 "))

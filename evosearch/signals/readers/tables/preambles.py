"""Rewrite the preambles of Biopac, Vicon and OpenSignals, which hide a header, as plain ones."""

import re

from evosearch.errors import InputError
from evosearch.signals.names import key
from evosearch.signals.readers.tables.dialect import split
from evosearch.signals.readers.tables.header import Header, json_of, with_unit_in_name
from evosearch.study.data import DomainSettings

# The header, the first row, the row after the last, and the rate if only this preamble tells it.
Preamble = tuple[Header, int, int, float | None]

_VICON_SECTIONS = re.compile(r'"?(Devices|Trajectories|Joints|Model Outputs|Segments)[",;\t ]*')
_MOST_ABOVE = 400


def known_preamble(lines: list[str], settings: DomainSettings) -> Preamble | None:
    """Recognise an export whose header the general rules would not find."""
    return _biopac(lines, settings) or _vicon(lines) or _opensignals(lines, settings)


def asks_by_number(settings: DomainSettings) -> bool:
    """Tell whether a study names its channels ch1, ch2 and so on, as in a table without names."""
    return bool(settings.channels) and all(
        re.fullmatch(r"ch\d+", key(n)) for n in settings.channels or ()
    )


def _biopac(lines: list[str], settings: DomainSettings) -> Preamble | None:
    """Read AcqKnowledge's preamble, where each channel has a line for its title and its unit."""
    top = [line.strip().rstrip(",;\t") for line in lines[:_MOST_ABOVE]]
    at = next((i for i, line in enumerate(top[:8]) if re.fullmatch(r"\d+ channels?", line)), 0)
    if not (at and "sec/sample" in top[at - 1]):
        return None
    count = int(top[at].split()[0])
    heading = at + 1 + 2 * count
    columns = re.split(r"\s*[,;\t]\s*", "".join(top[heading : heading + 1]))
    numbers, described = columns[-count:], top[at + 1 : heading]
    if not all(re.fullmatch(r"CH\d+", number) for number in numbers):
        raise InputError(
            f"its Biopac preamble does not give a title and a unit for each of {count} channels, "
            "and then a row such as CH1. Mend it, or export the file again."
        )
    titles, units = described[::2], described[1::2]
    if asks_by_number(settings):
        titles = numbers
    titles = [
        t if titles.count(t) == 1 else f"{t} {n}" for t, n in zip(titles, numbers, strict=True)
    ]
    # The times are rounded to six digits, and the preamble states the rate, so they are not used.
    names = (*["index"] * (len(columns) - count), *map(with_unit_in_name, titles, units))
    # The next row may count each channel's samples.
    counts = re.split(r"\s*[,;\t]\s*", top[heading + 1].replace(" samples", "").strip(",;"))
    has_counts = len(counts) == count and all(map(str.isdecimal, counts))
    has_counts &= len(columns) > count or (has_counts and int(counts[0]) > len(lines) / 2)
    return Header(names), heading + 1 + has_counts, len(lines), None


def _vicon(lines: list[str]) -> Preamble | None:
    """Find the section of analog devices among those of a Nexus export, and read its header."""
    if not any(map(_VICON_SECTIONS.fullmatch, lines[:_MOST_ABOVE])):
        return None
    starts = [index for index, line in enumerate(lines) if _VICON_SECTIONS.fullmatch(line)]
    start = next((index for index in starts if "Devices" in lines[index]), None)
    heading = "" if start is None else "".join(lines[start + 3 : start + 4])
    found = re.match(r'"?Frame"?([,;\t])', heading)
    if start is None or not found:
        return None
    rate, devices, inputs, units = (split(line, found[1]) for line in lines[start + 1 : start + 5])
    names, device = [], ""
    for index, name in enumerate(inputs):
        device = "".join(devices[index : index + 1]) or device
        full = f"{device} {name}" if name and inputs.count(name) > 1 else name
        names.append(with_unit_in_name(full, "".join(units[index : index + 1])))
    stop = next((index for index in starts if index > start), len(lines))
    return Header(tuple(names)), start + 5, stop, float(rate[0].replace(",", "."))


def _opensignals(lines: list[str], settings: DomainSettings) -> Preamble | None:
    """Read the line of JSON that lists each device's columns, and the sensor on each input."""
    if len(lines) < 3 or "opensignals" not in lines[0].lower() or asks_by_number(settings):
        return None
    described = json_of(lines[1])
    if not isinstance(described, dict):
        return None
    devices = sorted(described.values(), key=lambda device: device.get("position", 0))
    names = []
    for number, device in enumerate(devices, 1):
        inputs = [c for c in device["column"] if not re.fullmatch(r"nSeq|DI|[IO]\d", c)]
        kinds = dict.fromkeys(inputs, "RAW") | dict(
            zip(inputs, device.get("sensor", []), strict=False)
        )
        for column in device["column"]:
            kind = str(kinds.get(column, ""))
            name = column if len(devices) == 1 else f"{column}-{number}"
            if re.match("EMG|ECG|EEG|EOG|EGG|RAW|CUSTOM", kind.upper()):
                names.append(name)
            elif kind:
                names.append(f"Aux {name} {kind}")
            else:
                names.append(column if column == "nSeq" else f"Digital channel {name}")
    return Header(tuple(names)), 2, len(lines), None

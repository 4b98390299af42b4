"""Read the `.acq` files of Biopac's AcqKnowledge, through bioread."""

import logging
from dataclasses import replace
from pathlib import Path

from evosearch.errors import InputError
from evosearch.extras import require
from evosearch.signals.clocks.origins import Timed
from evosearch.signals.events.markers import with_annotations
from evosearch.signals.limits import require_memory
from evosearch.signals.readers.sensors import from_sensors
from evosearch.signals.recording import Recording
from evosearch.study.data import DomainSettings


def read(path: Path, settings: DomainSettings) -> list[Recording]:
    """Read the channels and the markers. Each segment that was appended begins after a break."""
    bioread = require("bioread", "formats")
    logging.getLogger("bioread").setLevel(logging.CRITICAL)  # it prints what it also raises
    with path.open("rb") as file:
        header = bioread.read_headers(file)
        # bioread goes on past damage, and then has no markers, which follow the samples.
        if header is None or header.event_markers is None:
            raise InputError("it is cut short, or is no file of AcqKnowledge. Copy it again.")
        require_memory(24.0 * sum(c.point_count for c in header.channels), "its signal")
        file.seek(0)
        data = bioread.read(file)
    columns = ((c.name.strip(), c.data, c.samples_per_second, c.units) for c in data.channels)
    names, values, rates, units = zip(*columns, strict=True)
    recording = from_sensors(names, values, rates, units, settings)
    markers = Timed.named(
        (marker.sample_index / data.samples_per_second, 0, marker.text or marker.type)
        for marker in data.event_markers
    ).at(max(rates))
    breaks = (
        event.start
        for event, marker in zip(markers, data.event_markers, strict=True)
        if marker.type_code == "apnd" and event.start
    )
    recording = replace(recording, breaks=tuple(breaks))
    return [with_annotations(recording, markers, settings.events or ())]

"""Label a recording's cues from a list of classes without times, as competitions publish them."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from evosearch.errors import InputError
from evosearch.signals.channels.roles import role_of
from evosearch.signals.events.matching import class_of
from evosearch.signals.files.side_tables import read_side_table
from evosearch.signals.names import as_names, key, listing, natural
from evosearch.signals.recording import Event, Recording
from evosearch.study.data import DomainSettings
from evosearch.text import read_encoded

# GDF's codes for the cue of a class, and for a cue whose class is withheld.
_GDF_CUES = {*map(str, range(0x301, 0x30D)), str(0x30F)}


def read_list(path: Path, settings: DomainSettings, headings: tuple[str, ...]) -> list[str] | None:
    """Read an array or a single column of labels. Give None if the file is something else.

    The column has one of `headings` and at most counters beside it, or else stands alone.
    """
    if path.suffix.lower() in (".mat", ".npy", ".npz"):
        from evosearch.signals.readers import matlab, numpy_files, refusing_damage, variable_roles

        with refusing_damage(f"{path.name} cannot be read as a list of labels"):
            is_matlab = path.suffix.lower() == ".mat"
            found = matlab.variables(path) if is_matlab else numpy_files.variables(path, "y")
            return as_names(variable_roles.only_labels(found, settings, path.name)).tolist()
    if path.suffix.lower() not in (".csv", ".tsv", ".txt", ".tab"):
        return None

    wanted = (key(settings.label_column),) if settings.label_column else headings
    with suppress(InputError):
        table = read_side_table(
            path, settings.encoding, lambda c: any(key(n) in wanted for n in c), ""
        )
        # A column of samples counts too, but gives times.
        named = [n for n in table.header if role_of(n) != "other" or "sample" in key(n)]
        if len(named) == 1 and key(named[0]) in wanted:
            return as_names(table.cells(table.header.index(named[0]))).tolist()
    lines = (
        line.strip(' \t\r,;"') for line in read_encoded(path, settings.encoding)[0].split("\n")
    )
    cells = as_names([line for line in lines if line and line[0] != "#"] or [""]).tolist()
    if any(mark in cell for cell in cells for mark in ",;\t| ") or not cells[0]:
        return None
    are_numbers = [cell.lstrip("-").isdecimal() for cell in cells]
    has_heading = not are_numbers[0] and all(are_numbers[1:])
    return cells[has_heading:]


def with_listed_labels(
    recording: Recording, labels: list[str], settings: DomainSettings, file: str
) -> Recording:
    """Give the labels, in order, to a recording's separate trials or else to its cues."""
    if recording.trials:
        if len(labels) != len(recording.trials):
            raise InputError(
                f"it has {len(recording.trials)} trials, but {file} lists {len(labels)} labels. "
                "Check that the two belong together."
            )
        pairs = zip(recording.trials, labels, strict=True)
        return replace(recording, trials=tuple(replace(t, label=n) for t, n in pairs), no_labels="")
    events = sorted(recording.events)
    counts = Counter(event.name for event in events)
    if settings.cues:
        asked = dict.fromkeys(settings.cues, "cue")
        choices = [{event.name for event in events if class_of(event, asked)}]
    elif counts.keys() & _GDF_CUES:
        choices = [counts.keys() & _GDF_CUES]
    else:
        choices = [{name} for name in counts] + [set(counts)] * (len(counts) > 1)
    fitting = [names for names in choices if sum(counts[n] for n in names) == len(labels)]
    if len(fitting) != 1:
        found = listing((f"{n} ({counts[n]} times)" for n in sorted(counts, key=natural)), 12)
        raise InputError(
            f"{file} lists {len(labels)} labels without times, and the recording's events are: "
            f"{found or 'none'}. Set cues to the events that take one label each, or give a "
            "table with a column 'onset'."
        )
    cues = (event for event in events if event.name in fitting[0])
    labelled = (Event(c.start, c.stop, n, lost=c.lost) for c, n in zip(cues, labels, strict=True))
    return replace(recording, events=tuple(labelled), no_labels="")

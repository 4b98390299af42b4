"""Draft a study file for a folder of recordings."""

import json
import os
import re
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.clocks.stamps import with_clock
from evosearch.signals.draft.guess_pattern import guess_pattern
from evosearch.signals.draft.muscle import is_emg
from evosearch.signals.draft.recording_sets import recording_sets
from evosearch.signals.events.tables import read_events
from evosearch.signals.files.manifest import read_manifest
from evosearch.signals.files.patterns import DataFile, match_pattern
from evosearch.signals.files.selection import person_key
from evosearch.signals.files.side_files import events_pattern, recordings_among, usual_events_file
from evosearch.signals.layouts import LAYOUTS
from evosearch.signals.loaded import naming_file
from evosearch.signals.names import listing, natural
from evosearch.signals.readers import read_file
from evosearch.signals.recording import Event, Recording
from evosearch.study import DomainSettings

Keys = dict[str, Any]

_LONG_SPAN = 10  # seconds; events that last this long are spans to label, and not cues
_CONDITIONS = {"eegmmidb": ("executed", "imagined"), "coretto": ("pronounced", "imagined")}
_REMARKS = {
    "files": "check that the fields stand in the right places",
    "exclude_files": "these match files, but are not its recordings",
    "events": "event = class; remove those that are not classes",
    "trial": "seconds from each event; a guess from their spacing",
    "subjects": "there is one set of data, so its last people stand in for new ones",
    "sessions": "there is one person, so the last sessions are the target",
}
_WINDOWS = """\
# Without this table, recordings are cut as below and trials stay whole.
# [windows]
# length = 1.0                 # seconds
# step = 0.5
# causal = true                # for a model that is to run live"""
_EMG_WINDOWS = """\
# This looks like continuous EMG.
[windows]
length = 0.2                   # seconds
step = 0.1
causal = true                  # no step looks ahead, so the model scores the same live"""
_TEMPLATE = """\
# Made by `evosearch init`. Check it with `evosearch inspect`, then start `evosearch run`.
# Relative paths start at this file's folder.
seed = 0

# The data to learn from first.
[source]
{source}

# The data that the model is for.
[target]
{target}
# Either domain may also have:
# channels = ["C3", "C4"]      # default: all that are signal
# classes = ["left", "right"]  # default: all
# bandpass = [2, 40]           # Hz
# notch = 50

{windows}

[validation]
group_by = "recording"         # "subject" asks how well it works on new people

# The search needs no settings. For a longer one, raise its effort:
# [search]
# effort = 4
"""


def draft_study(folder: Path, home: Path, rate: float | None = None) -> str:
    """Return the text of a study of `folder`, to be saved in the folder `home`.

    `rate` is the sampling rate of files that do not state theirs.
    """
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the one that holds the recordings.")
    folder = folder.absolute()
    sets, passed_over = _datasets(folder) or _manifest(folder), list[str]()
    if not sets:
        sets, passed_over = _own_files(folder, rate)
    source, target = (sets[0][0], sets[1][0]) if len(sets) > 1 else _halves(*sets[0])
    windows = _EMG_WINDOWS if all(_is_continuous_emg(*own) for own in sets[:2]) else _WINDOWS
    text = _TEMPLATE.format(
        source=_table(source, home), target=_table(target, home), windows=windows
    )
    for keys, _ in sets[2:]:
        text += "\n# Also found:\n# " + _table(keys, home).replace("\n", "\n# ") + "\n"
    if source is target:
        text += (
            "\n# Nothing tells the people or the sessions apart, so both domains name the same\n"
        )
        text += "# files. Put {subject} in files, or give each domain its own.\n"
    if passed_over:
        text += (
            f"\n# Not used, being no recordings or unlike the others: {listing(passed_over, 20)}\n"
        )
    return text


def _is_continuous_emg(keys: Keys, entries: list[DataFile]) -> bool:
    if keys.get("dataset") == "myo-armband":
        return True
    if "trial" in keys or not entries:
        return False
    with suppress(InputError):
        settings = DomainSettings(rate=keys.get("rate"))
        recording = with_clock(read_file(entries[0].path, settings)[0], settings)
        return not recording.trials and is_emg(recording, recording.rate or 0)
    return False


def _datasets(folder: Path) -> list[tuple[Keys, list[DataFile]]]:
    found: list[tuple[Keys, list[DataFile]]] = []
    places = [folder, *sorted(path for path in folder.iterdir() if path.is_dir())]
    for name, layout in LAYOUTS.items():
        for root in (place for place in places if any(place.glob(layout.marker))):
            if name == "muse-mental-state" and not any(root.glob("subjecta-relaxed-1.csv")):
                continue  # its names are common ones
            keys: Keys = {"dataset": name, "path": root}
            if name in _CONDITIONS:
                found += [(keys | {"condition": value}, []) for value in _CONDITIONS[name]]
                continue
            settings = DomainSettings(dataset=name)
            entries = layout.find(root, settings)[0]
            if len({entry.label for entry in entries}) < 2 and layout.reader:
                with naming_file(entries[0]):
                    keys |= _events(
                        read_file(entries[0].path, settings, layout.reader)[0], entries[0]
                    )
            found.append((keys, entries))
    return found


def _manifest(folder: Path) -> list[tuple[Keys, list[DataFile]]]:
    paths = sorted(folder.glob("*[mM]anifest*.[ct]sv"))
    return [({"manifest": path}, read_manifest(path)) for path in paths]


def _own_files(
    folder: Path, rate: float | None
) -> tuple[list[tuple[Keys, list[DataFile]]], list[str]]:
    """Return the keys and files of each set of like recordings, and the names of files not used."""
    found, passed_over = recording_sets(folder)
    sets = []
    for like in found:
        recording = max(like.recordings, key=lambda run: len(run.events))
        own = recording.marks is not None or any(trial.label for trial in recording.trials)
        events = {} if own else _events(recording, like.sample, rate)
        pattern = guess_pattern(
            [file.name for file in like.files], like.ending, own or bool(events)
        )
        keys: Keys = {"files": folder / pattern}
        matched = recordings_among(match_pattern(pattern, folder))
        wanted = {file.name for file in like.files}
        if others := [file.name for file in matched if file.name not in wanted]:
            keys["exclude_files"] = others
        unmatched = wanted - {file.name for file in matched}
        files = [file for file in matched if file.name in wanted]
        passed_over += [f for f in like.files if f.name in unmatched]
        if recording.rate is None and not recording.clocks:
            if recording.stamps is None and not rate:
                raise InputError(
                    f"{like.files[0].path} does not say its sampling rate. Give it: --rate HZ"
                )
            keys |= {"rate": rate} if rate else {}
        sets.append((keys | events, files + _people_inside(files, like.recordings)))
    return sets, [file.name for file in passed_over]


def _people_inside(files: list[DataFile], sample: list[Recording]) -> list[DataFile]:
    """List the subjects and sessions that the files name within, where their paths name none."""

    def named(recordings: list[Recording]) -> set[tuple[str, str]]:
        parts: list[Any] = [part for r in recordings for part in r.trials or [r]]
        return {(part.subject, part.session) for part in parts if part.subject}

    if files and (files[0].subject or not named(sample)):
        return []
    found = []
    for file in files:
        with naming_file(file):
            pairs = named(read_file(file.path, DomainSettings()))
        found += [DataFile(file.path, file.name, *pair) for pair in sorted(pairs)]
    return found


def _events(recording: Recording, file: DataFile, rate: float | None = None) -> Keys:
    """Guess `events` and `trial` for a recording in which two or more events recur."""
    keys: Keys = {}
    events, rate = list(recording.events), recording.rate or rate
    if rate is None and recording.stamps is not None:
        with suppress(InputError):
            rate = with_clock(recording, DomainSettings()).rate
    if len(_recurring(events)) < 2 and rate and (table := usual_events_file(file.path)):
        with naming_file(file):
            events = read_events(table, replace(recording, rate=rate), DomainSettings())
        keys["events_file"] = events_pattern(file.path, table)
    names = _recurring(events)
    if len(names) < 2:
        return {}
    keys["events"] = {name: name for name in names}
    events = [event for event in events if event.name in names and not event.lost]
    if rate and np.median([event.stop - event.start for event in events]) >= _LONG_SPAN * rate:
        return keys
    spacing = np.diff(np.unique([event.start for event in events]))
    seconds = float(np.median(spacing)) / rate if rate and len(spacing) else 1.0
    return keys | {"trial": [0.0, float(np.clip(np.floor(2 * seconds) / 2, 0.5, 4))]}


def _recurring(events: list[Event]) -> list[str]:
    counts = Counter(event.name for event in events if not event.lost)
    return sorted((name for name, count in counts.items() if count > 1), key=natural)


def _halves(keys: Keys, entries: list[DataFile]) -> tuple[Keys, Keys]:
    """Divide one set of data: the last third of its subjects, or else sessions, is the target."""
    for field in ("subject", "session"):
        people = _people({getattr(entry, field) for entry in entries} - {""})
        if len(people) > 1:
            cut = len(people) - max(1, round(len(people) / 3))
            source, target = ([*chain(*part)] for part in (people[:cut], people[cut:]))
            return keys | {f"{field}s": source}, keys | {f"{field}s": target}
    return keys, keys


def _people(names: set[str]) -> list[list[str]]:
    """Group the spellings that may be one person, such as `1`, `01`, `_1`, `1b` and `1 (2)`."""
    keys = {name: person_key(name.strip("-_. ")) for name in names}
    numbers = {name: re.match(r"0*(\d+)(?!\d)", plain) for name, plain in keys.items()}
    spellings = defaultdict(list)
    for name in sorted(names, key=natural):
        number = numbers[name]
        spellings[number[1] if number and number[1] in keys.values() else keys[name]].append(name)
    return [spellings[person] for person in sorted(spellings, key=natural)]


def _table(keys: Keys, home: Path) -> str:
    def toml(value: Any) -> str:
        if isinstance(value, Path):
            near = value.is_relative_to(home.parent) and home.parent != home.parent.parent
            return toml(Path(os.path.relpath(value, home) if near else value).as_posix())
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{toml(k)} = {toml(v)}" for k, v in value.items()) + " }"
        return json.dumps(value, ensure_ascii=False)

    return "\n".join(
        f"{name} = {toml(value)}" + (f"  # {_REMARKS[name]}" if name in _REMARKS else "")
        for name, value in keys.items()
    )

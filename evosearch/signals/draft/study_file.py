"""Draft a study file for a folder of recordings."""

import json
import os
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.draft.guess_pattern import guess_pattern
from evosearch.signals.files.manifest import read_manifest
from evosearch.signals.files.patterns import DataFile, match_pattern
from evosearch.signals.layouts import LAYOUTS
from evosearch.signals.loaded import naming_file
from evosearch.signals.names import key, listing, natural
from evosearch.signals.readers import format_of, is_companion, read_file
from evosearch.signals.recording import Recording
from evosearch.study import DomainSettings

Keys = dict[str, Any]

_CONDITIONS = {"eegmmidb": ("executed", "imagined"), "coretto": ("pronounced", "imagined")}
_REMARKS = {
    "files": "check that the fields stand in the right places",
    "events": "event = class; remove those that are not classes",
    "trial": "seconds from each event; a guess from their spacing",
    "subjects": "there is one set of data, so its last people stand in for new ones",
    "sessions": "there is one person, so the last sessions are the target",
}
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

# Without this table, recordings are cut as below and trials stay whole.
# [windows]
# length = 1.0                 # seconds
# step = 0.5

[validation]
group_by = "recording"         # "subject" asks how well it works on new people

[search]
space = "mlp"
population = 16
generations = 8
"""


def draft_study(folder: Path, home: Path, rate: float | None = None) -> str:
    """Return the text of a study of `folder`, to be saved in the folder `home`.

    `rate` is the sampling rate of files that do not state theirs.
    """
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the one that holds the recordings.")
    folder = folder.absolute()
    sets = _datasets(folder) or _manifest(folder) or _own_files(folder, rate)
    source, target = (sets[0][0], sets[1][0]) if len(sets) > 1 else _halves(*sets[0])
    text = _TEMPLATE.format(source=_table(source, home), target=_table(target, home))
    for keys, _ in sets[2:]:
        text += "\n# Also found:\n# " + _table(keys, home).replace("\n", "\n# ") + "\n"
    return text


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
                    keys |= _events(read_file(entries[0].path, settings, layout.reader)[0])
            found.append((keys, entries))
    return found


def _manifest(folder: Path) -> list[tuple[Keys, list[DataFile]]]:
    paths = sorted(folder.glob("*[mM]anifest*.[ct]sv"))
    return [({"manifest": path}, read_manifest(path)) for path in paths]


def _own_files(folder: Path, rate: float | None) -> list[tuple[Keys, list[DataFile]]]:
    """Group files into sets that share a format, a folder depth and a list of channels."""
    places: dict[tuple[str, int, str], list[DataFile]] = defaultdict(list)
    for entry in match_pattern("**/*", folder):
        if (known := format_of(entry.path)) and not is_companion(entry.path):
            ending = next(end for end in known.endings if entry.name.lower().endswith(end))
            top = entry.name.partition("/")[0] if "/" in entry.name else ""
            places[ending, entry.name.count("/"), top].append(entry)

    kinds: dict[tuple[Any, ...], tuple[Recording, list[DataFile]]] = {}
    problems = []
    for (ending, depth, top), entries in places.items():
        sample = entries[len(entries) // 2]
        try:
            with naming_file(sample):
                recordings = read_file(sample.path, DomainSettings())
        except InputError as error:
            problems.append(str(error))
            continue
        role = top if key(top) in ("source", "target") else ""
        kind = (role, ending, depth, frozenset(map(key, recordings[0].signal_channels)))
        kinds.setdefault(kind, (recordings[0], []))[1].extend(entries)
    if not kinds:
        raise InputError(f"{folder} holds no recording that can be read. {listing(problems, 1)}")

    sets = []
    for (_, ending, *_), (recording, entries) in sorted(
        kinds.items(), key=lambda item: (item[0][0] != "source", -len(item[1][1]))
    ):
        own = recording.marks is not None or any(trial.label for trial in recording.trials)
        names = [entry.name for entry in entries]
        events = {} if own else _events(recording)
        keys: Keys = {"files": folder / guess_pattern(names, ending, own or bool(events))} | events
        if recording.rate is None and recording.stamps is None and not rate:
            raise InputError(
                f"{entries[0].path} does not say its sampling rate. Give it: --rate HZ"
            )
        if recording.rate is None and rate:
            keys["rate"] = rate
        sets.append((keys, match_pattern(str(keys["files"]))))
    return sets


def _events(recording: Recording) -> Keys:
    """Guess `events` and `trial` for a recording in which two or more events recur."""
    counts = Counter(name for _, name in recording.events)
    names = sorted((name for name, count in counts.items() if count > 1), key=natural)
    rows = np.unique([row for row, name in recording.events if name in names])
    if len(names) < 2:
        return {}
    seconds = float(np.median(np.diff(rows))) / recording.rate if recording.rate else 1.0
    trial = [0.0, float(np.clip(np.floor(2 * seconds) / 2, 0.5, 4))]
    return {"events": {name: name for name in names}, "trial": trial}


def _halves(keys: Keys, entries: list[DataFile]) -> tuple[Keys, Keys]:
    """Divide one set of data: the last third of its subjects, or else sessions, is the target."""
    for field in ("subject", "session"):
        names = sorted({getattr(entry, field) for entry in entries} - {""}, key=natural)
        if len(names) > 1:
            cut = len(names) - max(1, round(len(names) / 3))
            return keys | {f"{field}s": names[:cut]}, keys | {f"{field}s": names[cut:]}
    return keys, keys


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

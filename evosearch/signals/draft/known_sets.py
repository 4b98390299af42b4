"""Understand a folder that holds a known data set, a BIDS tree or a manifest."""

import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from evosearch.errors import InputError
from evosearch.signals.draft.found import Found, Keys, settings_of
from evosearch.signals.draft.labelling import find_events, has_own_labels, label_by_events
from evosearch.signals.draft.questions import RATE, Answers, QuestionError
from evosearch.signals.draft.sample import LONG_HEAD, Sampler
from evosearch.signals.files.manifest import read_manifest
from evosearch.signals.layouts import LAYOUTS
from evosearch.signals.names import listing

# The parts of each data set, the source first, and a file that no other data is likely to have.
_KNOWN = {
    "myo-armband": ("part", ("pretraining", "evaluation"), "*Dataset/*/*/classe_0.dat"),
    "muse-mental-state": ("", ("",), "subjecta-relaxed-1.csv"),
    "eegmmidb": ("condition", ("executed", "imagined"), "S[01]??/S[01]??R[01]?.edf"),
    "coretto": ("condition", ("pronounced", "imagined"), "S[01]?/S[01]?_EEG.mat"),
}


def known_sets(folder: Path, answers: Answers, sampler: Sampler) -> list[Found]:
    """Give the sets of the data that `folder` or a folder within it holds, if it is known."""
    if paths := sorted(folder.glob("*[mM]anifest*.[ct]sv"), key=lambda path: _is_target(path.name)):
        return [_manifest(path, answers, sampler) for path in paths]
    if (folder / LAYOUTS["bids"].marker).is_file():
        return _bids(folder, answers, sampler)
    found: list[Found] = []
    for root in (folder, *sorted(path for path in folder.iterdir() if path.is_dir())):
        if (root / LAYOUTS["bids"].marker).is_file():
            found += _bids(root, answers, sampler)
        for name, (part, values, marker) in _KNOWN.items():
            for value in values if any(root.glob(marker)) else ():
                keys: Keys = {"dataset": name, "path": root} | ({part: value} if part else {})
                with suppress(InputError):  # this part is absent, or only the names are alike
                    found.append(_dataset(keys, sampler))
    return found


def _is_target(name: str) -> tuple[bool, str]:
    return bool(re.search("target|test", name, re.IGNORECASE)), name


def _dataset(keys: Keys, sampler: Sampler) -> Found:
    layout, settings = LAYOUTS[keys["dataset"]], settings_of(keys)
    files = layout.find(keys["path"], settings)[0]
    return Found(keys, files, sampler.sample(files, settings, layout.reader))


def _manifest(path: Path, answers: Answers, sampler: Sampler) -> Found:
    files, role = read_manifest(path), re.search("source|target", path.name)
    found = Found({"manifest": path}, files, {}, role[0] if role else "")
    found.sample = sampler.sample(files, settings_of({"rate": answers.rate}))
    file, recordings = next(iter(found.sample.items()))
    if not (recordings[0].rate or recordings[0].clocks):
        if not answers.rate and recordings[0].stamps is None:
            shown = f"{file.path} does not say its sampling rate."
            raise QuestionError(shown, RATE)
        found.keys |= {"rate": answers.rate} if answers.rate else {}
    if not (file.label or has_own_labels(recordings)):
        label_by_events(found, *find_events(found), answers.events)
    return found


def _bids(root: Path, answers: Answers, sampler: Sampler) -> list[Found]:
    """Take the events of a task as the classes, or the tasks themselves if none has events."""
    keys: Keys = {"dataset": "bids", "path": root}
    layout, settings = LAYOUTS["bids"], settings_of(keys)
    files = layout.find(root, settings)[0]
    tasks = defaultdict(list)
    for file in files:
        tasks[file.label].append(file)
    first = {
        own[0]: sampler.read(own[0], LONG_HEAD, settings, layout.reader) for own in tasks.values()
    }
    events = {f.label: find_events(Found(keys, [f], {f: read}))[0] for f, read in first.items()}
    cued = [task for task in tasks if len(events[task].recurring) > 1 or events[task].evident()]
    if answers.events:
        cued = [task for task in tasks if {*answers.events} & {*events[task].counts}] or cued
    if not cued and len(tasks) > 1:
        account = f"The classes are the tasks {listing(tasks)}, since none has events that recur."
        return [Found(keys, files, first, account=[account])]

    task = max(cued or tasks, key=lambda task: len(tasks[task]))
    found = Found(keys, tasks[task], sampler.sample(tasks[task], settings, layout.reader))
    if len(tasks) > 1:
        found.keys["condition"] = task
        others = listing(other for other in tasks if other != task)
        found.doubts.append(f"Only the task {task} is used. For {others}, change condition.")
    label_by_events(found, *find_events(found), answers.events)
    return [found]

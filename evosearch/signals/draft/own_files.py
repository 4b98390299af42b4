"""Understand a folder of the user's own files."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from evosearch.errors import InputError
from evosearch.signals.draft.conventions import convention_of
from evosearch.signals.draft.fields import Fields
from evosearch.signals.draft.found import Found, Keys, settings_of
from evosearch.signals.draft.labelling import (
    find_events,
    has_own_labels,
    label_by_events,
    side_patterns,
)
from evosearch.signals.draft.name_parts import Names
from evosearch.signals.draft.questions import RATE, Answers, QuestionError
from evosearch.signals.draft.recording_sets import RecordingSet, recording_sets
from evosearch.signals.draft.sample import LONG_HEAD, Budget, Sampler
from evosearch.signals.files.patterns import FIELDS, DataFile, match_pattern
from evosearch.signals.files.selection import without_excluded
from evosearch.signals.files.side_files import named_events_file, recordings_among
from evosearch.signals.layouts.myo import GESTURES
from evosearch.signals.names import listing
from evosearch.signals.recording import Recording


def own_files(folder: Path, answers: Answers, sampler: Sampler) -> list[Found]:
    """Give the one set of recordings in a folder, or the two that become source and target."""
    every = match_pattern(answers.pattern or "**/*", folder)
    try:
        sets, unused = recording_sets(every, sampler)
    except InputError as error:
        raise InputError(f"{folder}: {error}") from None
    if answers.pattern:  # the user has said which files belong together
        sets = [replace(sets[0], files=[file for like in sets for file in like.files])]
    first, *rest = sets
    found = [_understand(first, folder, answers, sampler, unused)]
    if rest and (rest[0].place.role or _differ_in_kind(first, rest[0])):
        if _part_count(first) != _part_count(rest[0]):
            answers = replace(answers, subject=None, session=None, label=None)
        try:
            found.append(_understand(rest[0], folder, answers, sampler, unused))
            rest.pop(0)
        except QuestionError as question:
            if rest[0].place.role or "rate" in question.asked:
                raise
    for like in rest:
        found[0].doubts.append(
            f"Not used, being recordings of another kind or place: {_names(like.files)}. To use "
            "them, run init on a folder of their own."
        )
    for own in found:
        if pattern := own.keys.get("events_file"):
            paired = {named_events_file(file, pattern) for file in own.files}
            unused = [file for file in unused if file.path not in paired]
    if unused:
        found[0].doubts.append(f"Not used, being side files or unreadable: {_names(unused)}.")
    return found


def _differ_in_kind(first: RecordingSet, second: RecordingSet) -> bool:
    return first.channels != second.channels or first.place.sensor != second.place.sensor


def _part_count(like: RecordingSet) -> int:
    return len(Names([file.name for file in like.files], like.place.ending).parts)


def _names(files: list[DataFile]) -> str:
    return listing((file.name for file in files), 4)


def _understand(
    like: RecordingSet, folder: Path, answers: Answers, sampler: Sampler, unused: list[DataFile]
) -> Found:
    """Work out the keys of one set: its rate, its pattern, and where its labels come from."""
    first, labelled = like.recordings[0], has_own_labels(like.recordings)
    rate: Keys = {"rate": answers.rate} if answers.rate and not (first.rate or first.clocks) else {}
    lacks_rate = not (rate or first.rate or first.clocks or first.stamps is not None)
    fields = Fields(like.files, like.place.ending, answers, labelled)
    is_answered = any(getattr(answers, field) is not None for field in FIELDS)
    known = None if answers.pattern or is_answered else convention_of(like.files)
    needed = [] if known or answers.pattern or _people_in(like.recordings) else ["subject"]
    if lacks_rate:
        _ask_rate(like, fields, needed)

    beside, trial, skipped = [], None, []
    if known:
        convention, match = known
        pattern = "*/" * like.place.depth + match.expand(convention.pattern)
        beside = [match.expand(convention.events_file)] if convention.events_file else []
        trial, skipped = convention.trial, [convention.unlabelled] if convention.unlabelled else []
        account = f"The files are named as in {convention.title}."
    else:
        pattern = answers.pattern or fields.pattern(folder)
        is_told = fields.names.parts and not answers.pattern
        account = f"The names were read so:\n{fields.account()}" if is_told else ""
    found = _matching(like, folder, pattern, skipped)
    found.keys |= rate
    found.sample = sampler.sample(found.files, settings_of(rate))
    found.account += [account] if account else []

    is_named = "{label" in pattern
    events, events_file = None, None
    if not (labelled or answers.label or (is_named and answers.pattern)):
        beside += side_patterns(next(iter(found.sample)), pattern, unused)
        events, events_file = find_events(found, beside)
        if not (answers.events or len(events.recurring) > 1 or events.evident()):
            events = None
    if events and is_named and answers.events:
        return _understand(like, folder, replace(answers, label=0), sampler, unused)
    if events and is_named:
        asked = f"Which part is the class? 0 if the events are: {listing(events.recurring)}."
        fields.ask({"label": asked})
    fields.require(
        [*needed, *([] if labelled or events or known or answers.pattern else ["label"])]
    )
    if events:
        label_by_events(found, events, events_file, answers.events, trial)
    elif labelled and not is_named:
        found.account.append("The classes are the labels within the files.")
    elif not is_named:
        raise InputError(
            f"Nothing gives the classes of {_names(like.files)}: no part of the names, no column "
            "of labels and no events that recur. Write the study yourself, with label_column, "
            "events_file or rows, or list the files and their labels in a manifest.csv."
        )
    if is_named and all(re.fullmatch(r"classe_\d+\.dat", file.path.name) for file in found.files):
        _as_myo_gestures(found)
    if not found.files[0].subject:
        found.files = _with_people_inside(found, sampler)
    return found


def _ask_rate(like: RecordingSet, fields: Fields, needed: list[str]) -> None:
    """Ask for the rate, and at the same time for what the names leave open."""
    shown = f"{like.files[0].path} does not say its sampling rate."
    asked = RATE
    has_events = bool(like.recordings[0].events)
    is_settled = fields.labelled or has_events or fields.answers.pattern
    try:
        fields.require(needed if is_settled else [*needed, "label"])
    except QuestionError as question:
        shown, asked = f"{shown}\n{question.shown}", asked | {**question.asked}
    raise QuestionError(shown, asked)


def _matching(like: RecordingSet, folder: Path, pattern: str, skipped: list[str]) -> Found:
    """List the set's files as the pattern reads them, and exclude what else it matches."""
    matched = recordings_among(match_pattern(pattern, folder))
    wanted = {file.name for file in like.files}
    files = [file for file in matched if file.name in wanted]
    found = Found({"files": folder / pattern}, files, {}, like.place.role)
    if len(kept := without_excluded(files, skipped)) < len(files):
        found.files = kept or files
        found.doubts.append(
            f"The files {skipped[0]} are left out, since their cues do not say the class. To use "
            "them, name the files of their true labels in events_file."
        )
    excluded = skipped if len(found.files) < len(files) else []
    if excluded := excluded + [file.name for file in matched if file.name not in wanted]:
        found.keys["exclude_files"] = excluded
    return found


def _as_myo_gestures(found: Found) -> None:
    """In a part of Côté-Allard's data set, the numbers of the files count four cycles."""
    numbers = {file.label for file in found.files if file.label.isdecimal()}
    found.keys["rename"] = {n: GESTURES[int(n) % len(GESTURES)] for n in sorted(numbers, key=int)}
    found.account.append("As in the Myo armband data set, the numbers cycle through 7 gestures.")


def _people_in(recordings: list[Recording]) -> list[tuple[str, str]]:
    parts: list[Any] = [
        part for recording in recordings for part in recording.trials or [recording]
    ]
    return sorted({(part.subject, part.session) for part in parts if part.subject})


def _with_people_inside(found: Found, sampler: Sampler) -> list[DataFile]:
    """List the subjects and sessions that the files name within, if all can be read quickly."""
    if not any(map(_people_in, found.sample.values())):
        return found.files
    rest = [file for file in found.files if file not in found.sample]
    with suppress(InputError):
        if len([*Budget(LONG_HEAD, seconds=3).within(rest, 0)]) == len(rest):
            settings = settings_of(found.keys)
            return [
                replace(file, subject=subject, session=file.session or session)
                for file in found.files
                for subject, session in _people_in(sampler.read(file, LONG_HEAD, settings))
            ]
    found.doubts.append(
        "The files name their subjects within, and are too many to list them here. Once inspect "
        'has shown them, set subjects in each domain and protocol = "per-subject".'
    )
    return found.files

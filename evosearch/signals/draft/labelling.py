"""Find the events of a sample, in its files or beside them, and turn them into keys."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

from evosearch.errors import InputError
from evosearch.signals.clocks.sensors import on_one_clock
from evosearch.signals.clocks.stamps import with_clock
from evosearch.signals.draft.classes import Events, Run
from evosearch.signals.draft.found import Found, settings_of
from evosearch.signals.draft.questions import RATE, QuestionError
from evosearch.signals.draft.sample import LONG_HEAD, is_cut
from evosearch.signals.events.tables import read_events
from evosearch.signals.files.patterns import DataFile
from evosearch.signals.files.side_files import events_pattern, named_events_file, usual_events_file
from evosearch.signals.loaded import naming_file
from evosearch.signals.names import listing
from evosearch.signals.recording import Recording

_MOST_SIDE_FILES = 100


def has_own_labels(recordings: Sequence[Recording]) -> bool:
    """Tell whether a file labels its rows or its trials."""
    return any(r.marks is not None or any(t.label for t in r.trials) for r in recordings)


def clocked(found: Found) -> Iterator[tuple[DataFile, Recording]]:
    """Give each recording of the sample with its rate worked out."""
    settings = settings_of(found.keys)
    for file, recordings in found.sample.items():
        for recording in recordings:
            try:
                with naming_file(file):
                    even = with_clock(on_one_clock(recording, recording, settings), settings)
            except InputError as error:
                if "Set rate" in str(error) and not settings.rate:
                    raise QuestionError(str(error), RATE) from None
                raise
            yield file, even


def find_events(found: Found, beside: Sequence[str] = ()) -> tuple[Events, str | None]:
    """Give the sample's own events, or else those of side files, with their `events_file`.

    `beside` are values of that key to try before the usual names.
    """
    timed = list(clocked(found))
    own = Events([(recording.events, recording.rate or 1.0) for _, recording in timed])
    file, recording = timed[0]
    if table := usual_events_file(file.path):
        beside = [*beside, events_pattern(file.path, table)]
    for pattern in () if own.evident() else beside:
        with suppress(InputError):
            side = Events(list(_side_events(found, pattern, recording)))
            if len(side.recurring) > 1:
                return side, pattern
    return own, None


def side_patterns(file: DataFile, pattern: str, others: Sequence[DataFile]) -> list[str]:
    """Give values of `events_file` for the files beside a recording that begin as it does."""
    template = pattern.rpartition("/")[2].rpartition(".")[0]
    found, is_exact = [], not re.search(r"\*|\{number|:", template)
    for other in others:
        name, stem = other.path.name, file.path.stem
        if other.path.parent != file.path.parent:
            continue
        shared = "".join(
            a for a, _ in takewhile(lambda p: p[0] == p[1], zip(name, stem, strict=False))
        )
        if shared == stem and not name[len(stem)].isalnum():
            found.append("{name}" + name.removeprefix(stem))
        elif shared[-1:] in ("-", "_", ".", " ") and "{" in template and is_exact:
            found.append(template[: template.rfind(shared[-1]) + 1] + name.removeprefix(shared))
    return found


def label_by_events(
    found: Found,
    events: Events,
    events_file: str | None,
    answer: Sequence[str] | None,
    trial: tuple[float, float] | None = None,
) -> None:
    """Add `events` and what goes with it to the keys, or ask which events are the classes."""
    classes, reason = events.chosen(answer)
    found.keys |= {"events_file": events_file} if events_file else {}
    found.keys |= {"events": classes} | events.trial(classes, trial)
    found.account.append(f"The classes are the events {listing(classes)}, since {reason}.")
    if others := [name for name in events.counts if name not in classes]:
        found.account.append(f"These events are not used: {listing(sorted(others))}.")
    paths = {file.path for file in found.files}
    is_partial = len(events.runs) < len(paths) or any(is_cut(f, LONG_HEAD) for f in found.sample)
    if is_partial and answer is None:
        found.account.append("Events come from a sample of the files; inspect counts all of them.")
    if "trial" in found.keys:
        start, stop = found.keys["trial"]
        found.doubts.append(
            f"A trial is taken as {start:g} to {stop:g} s from its event. The files do not say "
            "when the task begins and ends, so check trial."
        )


def _side_events(found: Found, pattern: str, like: Recording) -> Iterator[Run]:
    """Read the side files of many recordings, since they are small and a class may be rare."""
    settings = settings_of(found.keys)
    undated = replace(like, events=(), began=None)  # only their names and spacing matter here
    files = [*found.sample, *(file for file in found.files if file not in found.sample)]
    for file in files[:_MOST_SIDE_FILES]:
        if path := named_events_file(file, pattern):
            yield read_events(path, undated, settings), like.rate or 1.0

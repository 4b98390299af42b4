"""Draft a study file for a folder of recordings."""

import json
import os
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from evosearch.errors import InputError
from evosearch.signals.draft.classes import SLEEP_STAGES
from evosearch.signals.draft.found import Found, Keys
from evosearch.signals.draft.known_sets import known_sets
from evosearch.signals.draft.labelling import clocked
from evosearch.signals.draft.muscle import is_emg
from evosearch.signals.draft.own_files import own_files
from evosearch.signals.draft.questions import Answers
from evosearch.signals.draft.sample import Sampler
from evosearch.signals.draft.sides import Side, Sides, choose_sides
from evosearch.signals.draft.words import sensor_of
from evosearch.signals.files.patterns import FIELDS
from evosearch.signals.layouts import LAYOUTS
from evosearch.signals.names import listing, natural

_REMARKS = {
    "exclude_files": "these match files, but are not to be used",
    "events": "event = class",
    "trial": "seconds from each event; check them",
    "subjects": "nobody is in both domains",
}
_WINDOWS = {
    "": """\
# Without this table, recordings are cut as below and trials stay whole.
# [windows]
# length = 1.0                 # seconds; 0.2 is usual for EMG
# step = 0.5
# causal = true                # for a model that is to run live""",
    "emg": """\
# This looks like continuous EMG.
[windows]
length = 0.2                   # seconds
step = 0.1
causal = true                  # no step looks ahead, so the model scores the same live""",
    "sleep": """\
# Sleep is scored in epochs of 30 s.
[windows]
length = 30.0                  # seconds
step = 30.0""",
}
_QUESTIONS = {
    "per-subject": """\
# The question: how well does a model work for a new person, who labels some data for it?
protocol = "per-subject"
# Other questions:
# calibration_trials = 1       # ... if they record one trial of each class?
# calibration = 0              # ... if they label nothing?{later}
# Without protocol, one model serves all the target's people, and is tested on their other
# recordings. With group_by = "subject" in its place, it is tested on unseen people.""",
    "uncalibrated": """\
# The question: how well does a model work for a new person, who labels nothing?
protocol = "per-subject"
calibration = 0                # 0.5 calibrates the model on half of their data""",
    "subject": """\
# The question: how well does a model work for people whom it has not seen?
group_by = "subject"
folds = {folds}""",
    "session": """\
# The question: how well does a model work in a new session?
group_by = "session"           # "recording" asks about new recordings of the same sessions
folds = {folds}
# To learn from early sessions and adapt to later ones, copy [target] as [source], and give each
# its sessions.""",
    "recording": """\
# The question: how well does a model work on new recordings of the target?
group_by = "recording"         # "session" and "subject" ask about new ones of those
# protocol = "per-subject"     # calibrates a model to each person of the target""",
}
_TEMPLATE = """\
# Made by `evosearch init`. Check it with `evosearch inspect`, then start `evosearch run`.
# Relative paths start at this file's folder.
seed = 0

{source}# The data that the model is for.
[target]
{target}
# A domain may also have:
# channels = ["C3", "C4"]      # default: all that are signal
# classes = ["left", "right"]  # default: all
# bandpass = [2, 40]           # Hz
# notch = 50

{windows}

[validation]
{question}

# The search needs no settings. For a longer one, raise its effort:
# [search]
# effort = 4
"""


@dataclass(frozen=True)
class Draft:
    """The text of a study, its domains by name, what was decided, and what may be wrong."""

    text: str
    sides: dict[str, Side]
    account: list[str]
    doubts: list[str]


def draft_study(folder: Path, home: Path, answers: Answers, sampler: Sampler) -> Draft:
    """Draft a study of `folder`, to be saved in the folder `home`. Raises QuestionError."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the one that holds the recordings.")
    folder = folder.absolute()
    sets = [] if answers.pattern else known_sets(folder, answers, sampler)
    sides = choose_sides(sets or own_files(folder, answers, sampler))
    named = ({"source": sides.source} if sides.source else {}) | {"target": sides.target}
    used = list(dict.fromkeys(side.found for side in named.values()))
    account = list(dict.fromkeys(line for found in used for line in found.account))
    doubts = [line for found in (*used, *sides.spare) for line in found.doubts] + sides.doubts
    idle = [f"--{flag}" for flag in FIELDS if sets and getattr(answers, flag) is not None]
    idle += ["--events"] if answers.events and not any("events" in f.keys for f in used) else []
    if idle:
        doubts.append(
            f"The files settle these themselves, so they have no effect: {listing(idle)}."
        )
    if sides.spare:
        doubts.append("The folder holds more data, which the study names in a comment.")
    if len(kinds := {_kind(found) for found in used}) > 1:
        doubts.append("The domains differ in kind, and share the default [windows]. Check them.")

    kind = kinds.pop() if len(kinds) == 1 else ""
    if kind == "sleep" and sides.question == "per-subject":
        sides.question = "uncalibrated"  # nobody scores a night in order to have it scored

    source = "# The data to learn from first.\n[source]\n{}\n\n"
    text = _TEMPLATE.format(
        source=source.format(_table(sides.source.keys, home)) if sides.source else "",
        target=_table(sides.target.keys, home),
        windows=_WINDOWS[kind],
        question=_question(sides),
    )
    doubts = list(dict.fromkeys(doubts))
    remarks = [*account, *(textwrap.fill(doubt, 98, break_on_hyphens=False) for doubt in doubts)]
    remarks += ["Also found:\n" + _table(found.keys, home) for found in sides.spare]
    lines = [f"# {line}\n" for remark in remarks for line in remark.splitlines()]
    return Draft(text + "\n" * bool(lines) + "".join(lines), named, account, doubts)


def _kind(found: Found) -> str:
    """Tell whether a set is of sleep or of continuous EMG, which have windows of their own."""
    layout = LAYOUTS.get(found.keys.get("dataset", ""))
    if "trial" in found.keys or (layout and "trial" in layout.defaults):
        return ""
    if "events" in found.keys and {*found.keys["events"].values()} <= {*SLEEP_STAGES.values()}:
        return "sleep"
    votes = [
        not recording.trials
        and (sensor_of(file.name) in ("emg", "semg") or is_emg(recording, recording.rate or 0))
        for (file, recording), _ in zip(clocked(found), range(5), strict=False)
    ]
    return "emg" if 2 * sum(votes) > len(votes) else ""


def _question(sides: Sides) -> str:
    files = sides.target.files
    sessions = sorted({file.session for file in files}, key=natural)
    later = f"test_sessions = {json.dumps(sessions[-1:], ensure_ascii=False)}"
    groups = len(sessions if sides.question == "session" else {file.subject for file in files})
    return _QUESTIONS[sides.question].format(
        later=f"\n# {later:<28} # ... in a later session?" if len(sessions) > 1 else "",
        folds=min(max(groups - 1, 2), 5),
    )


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

"""Decide which events are the classes and how long a trial is, or ask."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from evosearch.errors import suggest
from evosearch.signals.draft.found import Keys
from evosearch.signals.draft.questions import QuestionError
from evosearch.signals.draft.words import is_class_word
from evosearch.signals.names import listing, natural
from evosearch.signals.recording import Event

Run = tuple[Sequence[Event], float]  # the events of one recording, and its rate

SLEEP_STAGES = {"w": "wake", "wake": "wake", "r": "REM", "rem": "REM"}
SLEEP_STAGES |= {f"{n}{depth}": f"N{min(depth, 3)}" for n in ("", "n") for depth in (1, 2, 3, 4)}

_GDF_CUES = {"769": "left", "770": "right", "771": "feet", "772": "tongue"}
_HOUSEKEEPING = re.compile(
    r"(?<![a-z])(start|begin|stop|end|boundary|bad|edge|fixation|response|sync|new segment"
    r"|impedance|pause|unlabelled)(?![a-z])|^n/a$",
    re.IGNORECASE,
)
_LONG_SPAN = 10  # seconds; events that last this long are spans to label, and not cues
_MOST_CLASSES = 64
_QUESTION = {"events": "Which of these events are the classes?"}


@dataclass(frozen=True)
class Events:
    """The events of the files that were read."""

    runs: Sequence[Run]

    @property
    def counts(self) -> Counter[str]:
        return Counter(e.name for events, _ in self.runs for e in events if not e.lost)

    @property
    def recurring(self) -> list[str]:
        """The names that come more than once, other than those of starts, ends and faults."""
        names = (name for name, count in self.counts.items() if count > 1)
        return sorted((name for name in names if not _HOUSEKEEPING.search(name)), key=natural)

    def evident(self) -> tuple[dict[str, str], str] | None:
        """Give the events that are plainly the classes, each with its class, and the evidence."""
        names = sorted(self.counts, key=natural)
        stages = {name: stage for name in names if (stage := _sleep_stage(name))}
        found = set(stages.values())
        is_sleep = {"wake", "N2"} <= found or any("sleep" in name.casefold() for name in stages)
        if is_sleep and len(found) > 1:
            return stages, "they are the stages of sleep"
        if len(cues := {name: _GDF_CUES[name] for name in names if name in _GDF_CUES}) > 1:
            return cues, "they are GDF's codes for cues"
        names = self.recurring
        if len(names) > 1 and all(map(is_class_word, names)):
            return {name: name for name in names}, "their names are those of classes"
        if 1 < len(names) <= _MOST_CLASSES and self._are_alternatives(names):
            return {name: name for name in names}, "each begins a trial of the same length"
        return None

    def chosen(self, answer: Sequence[str] | None) -> tuple[dict[str, str], str]:
        """Give the classes that the user has named, or else those that are evident, or ask."""
        if answer is None and (found := self.evident()):
            return found
        counts = self.counts
        names = sorted(counts, key=natural)
        shown = "The files that were read have these events: "
        shown += listing((f"{name} ({counts[name]})" for name in names), 40) + "."
        if answer and (unknown := [name for name in answer if name not in counts]):
            shown = f"No event '{unknown[0]}' was found. {suggest(unknown[0], names[:40])}"
        elif answer and len(set(answer)) > 1:
            return {name: name for name in answer}, "you said so"
        raise QuestionError(shown, _QUESTION)

    def trial(self, classes: dict[str, str], known: tuple[float, float] | None = None) -> Keys:
        """Give `trial`, from the events' own length or else their spacing. Spans need none."""
        own = [(e, rate) for events, rate in self.runs for e in events if e.name in classes]
        lasting = float(np.median([(event.stop - event.start) / rate for event, rate in own]))
        if lasting >= _LONG_SPAN:
            return {}
        gaps = [gap for own_gaps in self._gaps(list(classes)).values() for gap in own_gaps]
        spacing = float(np.median(gaps)) if gaps else 1.0
        if spacing >= 30 and {*classes.values()} <= {*SLEEP_STAGES.values()}:
            known = (0.0, 30.0)
        if known and known[1] <= spacing:
            return {"trial": list(known)}
        if all(event.exact for event, _ in own):  # heartbeats are marked at their peak
            return {"trial": [-0.25, 0.45]}
        # A cue that is shown for a moment does not end the task, so only a longer one counts.
        seconds = min(lasting, spacing) if lasting >= 2 else spacing
        return {"trial": [0.0, float(np.clip(np.floor(2 * seconds + 0.01) / 2, 0.5, 4))]}

    def _gaps(self, names: Sequence[str]) -> dict[str, list[float]]:
        """The seconds from each of these events to the next of them, by the name of the first."""
        gaps = defaultdict(list)
        for events, rate in self.runs:
            for first, second in pairwise(sorted(e for e in events if e.name in names)):
                gaps[first.name].append((second.start - first.start) / rate)
        return gaps

    def _are_alternatives(self, names: Sequence[str]) -> bool:
        """Whether all are followed by a like pause, and none comes between all the others."""
        if any(event.exact for events, _ in self.runs for event in events):
            return False  # WFDB's codes mix beats with remarks
        pauses = [float(np.median(gaps)) for gaps in self._gaps(names).values()]
        orders = [[e.name for e in sorted(own) if e.name in names] for own, _ in self.runs]
        pairs = [pair for order in orders for pair in pairwise(order)]
        between = any(sum(p.count(n) == 1 for p in pairs) > 0.9 * len(pairs) for n in names)
        if between and len(names) > 2:
            return False
        return not pauses or 0 < max(pauses) <= 1.25 * min(pauses)


def _sleep_stage(name: str) -> str:
    match = re.fullmatch(r"(?:sleep[ _-]?)?stage[ _-]?(\w+)|(wake|rem|n[1-4]|w|r)", name, re.I)
    return SLEEP_STAGES.get((match[1] or match[2]).casefold(), "") if match else ""

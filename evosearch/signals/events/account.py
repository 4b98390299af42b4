"""Account for every event of a domain: used, not asked for, or lost and why."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from evosearch.signals.events.markers import IN_GAP, OUTSIDE
from evosearch.signals.names import listing, natural

USED, NOT_ASKED = "used", "not asked for"
REPEATED = "repeat another event at the same sample"
TOO_SHORT = "are shorter than a window"
OVERLAPPED = "lie within other spans"

_ADVICE = {
    OUTSIDE: " If the recording was not stopped early, the markers are stamped on another clock "
    "than the signal, or in another unit."
}


@dataclass(eq=False)
class Outcome:
    """What has become of one event so far. The steps of loading update `status`."""

    file: str
    name: str
    asked: bool
    status: str


def tally(outcomes: Sequence[Outcome]) -> tuple[tuple[str, str, int], ...]:
    """Count the events of each name and status."""
    counts = Counter((outcome.name, outcome.status) for outcome in outcomes)
    return tuple((*pair, counts[pair]) for pair in sorted(counts, key=lambda p: natural(p[0])))


def loss_warnings(outcomes: Sequence[Outcome]) -> list[str]:
    """Write a warning for each reason why events that the study asks for were lost."""
    files: dict[str, Counter[str]] = defaultdict(Counter)
    for outcome in outcomes:
        if outcome.asked and outcome.status not in (USED, NOT_ASKED, REPEATED, TOO_SHORT):
            files[outcome.status][outcome.file] += 1
    return [
        f"{counts.total()} {'trials' if reason == IN_GAP else 'events'} {reason} and were left "
        f"out, in {listing(counts, 4)}.{_ADVICE.get(reason, '')}"
        for reason, counts in files.items()
    ]


def describe_events(counts: Sequence[tuple[str, str, int]]) -> list[dict[str, Any]]:
    """Turn a tally into a row for each name of event, ready for JSON."""
    by_name: dict[str, dict[str, int]] = defaultdict(dict)
    for name, status, count in counts:
        by_name[name][status] = count
    return [
        {
            "event": name,
            "found": sum(statuses.values()),
            "used": statuses.get(USED, 0),
            "not_asked_for": statuses.get(NOT_ASKED, 0),
            "lost": {why: n for why, n in statuses.items() if why not in (USED, NOT_ASKED)},
        }
        for name, statuses in by_name.items()
    ]

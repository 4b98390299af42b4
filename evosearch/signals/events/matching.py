"""Match the events of a recording with the names that a study asks for."""

from collections.abc import Mapping
from functools import lru_cache

from evosearch.errors import InputError
from evosearch.signals.names import as_names, key, listing
from evosearch.signals.recording import Event


def class_of(event: Event, asked: Mapping[str, str] | None) -> str | None:
    """Look up the class that the study's `events` give to an event, if any.

    A name of several parts, such as `Stimulus/S  1` or `cue/left`, matches by any of them. The
    whole name comes first, and then the entry that names the most parts.
    """
    if not asked:
        return None
    if event.name in asked:
        return asked[event.name]
    if event.exact:
        return next((asked[alias] for alias in event.aliases if alias in asked), None)
    own = _parts(event.name)
    for parts in (own, own.union(*map(_parts, event.aliases))):
        matches = [name for name in asked if _parts(name) and _parts(name) <= parts]
        best = [name for name in matches if not any(_parts(name) < _parts(m) for m in matches)]
        if len({asked[name] for name in best}) > 1:
            raise InputError(
                f"its event '{event.name}' matches {listing(best)} in events, which are different "
                "classes. Add its whole name to events, or remove one of them."
            )
        if best:
            return asked[best[0]]
    return None


@lru_cache(maxsize=2**12)
def _parts(name: str) -> frozenset[str]:
    parts = [name] if name.casefold() == "n/a" else name.split("/")
    return frozenset(key(part) for part in as_names(parts).tolist()) - {""}

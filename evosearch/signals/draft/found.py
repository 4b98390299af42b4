"""A set of data as `init` has understood it."""

from dataclasses import dataclass, field
from typing import Any

from evosearch.signals.draft.sample import Sample
from evosearch.signals.files.patterns import DataFile
from evosearch.study import DomainSettings

Keys = dict[str, Any]


@dataclass(eq=False)
class Found:
    """The keys of a domain, its files, those of them that were read, and what to tell the user."""

    keys: Keys
    files: list[DataFile]  # a file of several people comes once for each
    sample: Sample
    role: str = ""  # "source" or "target", if the user has called it so
    account: list[str] = field(default_factory=list)  # what was decided, and why
    doubts: list[str] = field(default_factory=list)  # what may well be wrong


def settings_of(keys: Keys) -> DomainSettings:
    """Validate the keys of a domain, as reading the study would."""
    paths = {name: str(keys[name]) for name in ("files", "path", "manifest") if name in keys}
    return DomainSettings(**keys | paths)

"""The description of a known dataset: where its files are and how they are read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from evosearch.errors import InputError, suggest
from evosearch.signals.files.patterns import DataFile
from evosearch.signals.readers import Reader
from evosearch.study.data import DomainSettings


@dataclass(frozen=True)
class Layout:
    """A dataset as its authors publish it."""

    folder: str  # its name under the data folder
    marker: str  # a glob that matches something in the dataset's own folder
    find: Callable[[Path, DomainSettings], tuple[list[DataFile], list[str]]]  # files and warnings
    credit: str = ""
    defaults: Mapping[str, Any] = field(default_factory=dict)  # for keys that the study leaves out
    reader: Reader | None = None  # where the file's ending does not tell


def condition(settings: DomainSettings, choices: Mapping[str, Any]) -> Any:
    """Look up the study's `condition` in `choices`, or refuse it if it is not there."""
    if (name := settings.condition or "") not in choices:
        hint = suggest(name, choices)
        raise InputError(f"The dataset {settings.dataset} needs a known condition. {hint}")
    return choices[name]

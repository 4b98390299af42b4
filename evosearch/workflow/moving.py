"""Finds a run's data again after the run has moved, with its data or without."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from evosearch.errors import InputError
from evosearch.runs import RunFolder, read_events
from evosearch.signals.files.patterns import match_pattern
from evosearch.study import Study, load_study, read_toml, study_from_dict
from evosearch.study.file import PATH_KEYS, absolute


def stored_study(folder: RunFolder, overrides: Sequence[str] = ()) -> Study:
    """Read a run's own study, with each path leading to where the data is now.

    Data that is no longer at its stored path is looked for where it lay as seen from the run. A
    relative path in an override may start at the run, at the current folder, or beside the run.
    The run checks the data by its content, so nothing else can be taken for it.
    """
    study, stored = load_study(folder.study, overrides), load_study(folder.study)
    for side in ("source", "target"):
        for key in PATH_KEYS:
            settings = getattr(study, side)
            if not (path := getattr(settings, key, None)) or _exists(key, path):
                continue
            if path == getattr(getattr(stored, side), key, None):
                places = _moved(folder, path)
            else:
                starts, tables = (Path(), folder.path.absolute().parent), read_toml(folder.study)
                others = (study_from_dict(tables, start, overrides) for start in starts)
                places = (getattr(getattr(other, side), key) for other in others)
            if not (found := next((own for own in places if _exists(key, own)), None)):
                raise InputError(
                    f"No file matches {path}, where the run in {folder.path} looks for its {side} "
                    f"data. Say where that is now with --set {side}.{key}=PATH, which may start at "
                    "the current folder, or repeat the `evosearch run` that made the run."
                )
            study = study.model_copy(update={side: settings.model_copy(update={key: found})})
    return study


def _moved(folder: RunFolder, path: str) -> Iterator[str]:
    """Give the path as it would be, had it moved along from a place where the run was opened."""
    for start in reversed(list(read_events(folder.journal, "start"))):
        with suppress(KeyError, ValueError):  # an older run, or another of Windows' drives
            yield absolute(os.path.relpath(path, start["folder"]), folder.path)


def _exists(key: str, path: str) -> bool:
    try:
        return bool(match_pattern(path)) if key == "files" else Path(path).exists()
    except InputError as error:
        return not str(error).startswith("No file matches")  # any other fault is told on loading

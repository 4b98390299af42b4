"""Reads run folders of older formats as if they were of today's. No stored file is rewritten."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from evosearch.runs.files import FORMAT, read_json
from evosearch.study import read_toml

Table = dict[str, Any]


def read_run(path: Path) -> Table:
    """Read a run.json, and bring it up to today's format one step at a time."""
    run = read_json(path)
    for version in range(run["format"], FORMAT):
        run = MIGRATIONS[version](run, path.parent)
    return run


def flat(study: Mapping[str, Any]) -> Table:
    """Turn a study's tables into one table, with keys such as `training.epochs`."""
    found: Table = {}
    for name, value in study.items():
        if isinstance(value, dict):
            found |= {f"{name}.{key}": entry for key, entry in value.items()}
        else:
            found[name] = value
    return found


def _from_format_1(run: Table, folder: Path) -> Table:
    """Format 1 kept only the settings that differed from their defaults. study.toml has all."""
    study = folder / "study.toml"  # absent only if the run was killed before it trained anything
    settings = flat(read_toml(study)) if study.exists() else {}
    settings["validation.rehearse"] = False  # its scores come from the target's own folds alone
    return run | {"identity": settings | run["identity"], "chosen": [*run["identity"]], "rules": 1}


MIGRATIONS: Mapping[int, Callable[[Table, Path], Table]] = {
    1: _from_format_1,
    2: lambda run, folder: run,  # format 3 added branches and users' modules, and changed nothing
}

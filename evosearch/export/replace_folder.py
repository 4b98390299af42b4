"""Replacing a model folder whole, or not at all."""

import glob
import json
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from evosearch.errors import InputError
from evosearch.export.description import (
    CONTENTS,
    DESCRIPTION,
    GENOME,
    MEMBERS,
    SOURCE,
    ModelDescription,
)
from evosearch.runs.files import writing


def check_replaceable(out: Path) -> None:
    """A model may go where there is nothing, an empty folder, or a model."""
    if _has_lost_its_description(out):
        return
    if (out / DESCRIPTION).is_file():
        ModelDescription.read(out)  # other tools write a model.json too
    elif out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(
            f"{out} exists, and is neither empty nor a model. "
            "Choose a new folder for the model. Nothing was changed."
        )


def _has_lost_its_description(out: Path) -> bool:
    """Tell whether a model's other files are there, while its model.json is gone or cut short."""
    networks = (out, *(out / MEMBERS).glob("*"))
    if not any((own / GENOME).is_file() and (own / SOURCE).is_file() for own in networks):
        return False
    try:
        json.loads((out / DESCRIPTION).read_bytes())
    except (OSError, ValueError):
        return True
    return False


def clear_leftovers(out: Path) -> None:
    """Finish or undo the replacements of `out` whose commands were killed."""
    import psutil

    for path in sorted(out.parent.glob(f".{glob.escape(out.name)}.*")):
        found = re.fullmatch(r"(?:(\d+)-)?[0-9a-f]{8}\.(new|old)", path.name[len(out.name) + 2 :])
        if found and not (
            found[1] and int(found[1]) != os.getpid() and psutil.pid_exists(int(found[1]))
        ):
            with suppress(OSError):
                _settle(path, out) if found[2] == "old" else shutil.rmtree(path)


def _settle(old: Path, out: Path) -> None:
    """Put the earlier model back, or move the user's own files from it to its successor."""
    if not out.exists():
        old.rename(out)
        return
    for path in list(old.iterdir()):
        if path.name not in (*CONTENTS, "__pycache__"):
            path.rename(out / path.name)
    shutil.rmtree(old)


@contextmanager
def replacing(out: Path) -> Iterator[Path]:
    """A folder to fill, which then takes the place of `out`. The user's own files there stay."""
    clear_leftovers(out.resolve())
    check_replaceable(out)
    out, mark = out.resolve(), f"{os.getpid()}-{uuid4().hex[:8]}"
    new, old = (out.with_name(f".{out.name}.{mark}.{end}") for end in ("new", "old"))
    try:
        new.mkdir(parents=True)
    except OSError as error:
        raise InputError(
            f"Cannot write to {out}: {error.strerror}. Choose another --out."
        ) from None
    try:
        with writing(out):
            yield new
            if out.exists():
                out.rename(old)
            new.rename(out)
    finally:
        shutil.rmtree(new, ignore_errors=True)
        if old.exists():
            with writing(out):
                _settle(old, out)


def copy_model(model: Path, out: Path) -> None:
    """Copy what belongs to the model, and nothing that was put beside it."""
    with replacing(out) as folder:
        for path in filter(Path.exists, (model / name for name in CONTENTS)):
            if path.is_dir():
                shutil.copytree(path, folder / path.name)
            else:
                shutil.copyfile(path, folder / path.name)

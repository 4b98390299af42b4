"""Replacing a model folder whole, or not at all."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from evosearch.errors import InputError
from evosearch.export.description import CONTENTS, DESCRIPTION, ModelDescription
from evosearch.runs.files import writing


def check_replaceable(out: Path) -> None:
    """A model may go where there is nothing, an empty folder, or a model."""
    if (out / DESCRIPTION).is_file():
        ModelDescription.read(out)  # other tools write a model.json too
    elif out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(
            f"{out} exists, and is neither empty nor a model. "
            "Choose a new folder for the model. Nothing was changed."
        )


@contextmanager
def replacing(out: Path) -> Iterator[Path]:
    """A folder to fill, which then takes the place of `out`. The user's own files there stay."""
    check_replaceable(out)
    out = out.resolve()
    new, old = (out.with_name(f".{out.name}.{uuid4().hex[:8]}.{end}") for end in ("new", "old"))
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
        if old.exists() and not out.exists():
            old.rename(out)
    if old.exists():
        with writing(out):
            for path in list(old.iterdir()):
                if path.name not in (*CONTENTS, "__pycache__"):
                    path.rename(out / path.name)
            shutil.rmtree(old)


def copy_model(model: Path, out: Path) -> None:
    """Copy what belongs to the model, and nothing that was put beside it."""
    with replacing(out) as folder:
        for path in filter(Path.exists, (model / name for name in CONTENTS)):
            if path.is_dir():
                shutil.copytree(path, folder / path.name)
            else:
                shutil.copyfile(path, folder / path.name)

"""Writing that a kill or a full disk cannot leave half done, and reading that checks the format."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from evosearch.errors import InputError, RunError

FORMAT = 3  # of run folders and models; runs/migration.py reads the older ones


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write into a message."""
    try:
        yield
    except OSError as error:
        raise RunError(
            f"Cannot write {path}: {error.strerror or error}. Finished work is kept. "
            "Free some space or mend the cause, then repeat the command to resume."
        ) from None


def write_file(path: Path, content: str | bytes) -> None:
    """Replace a file whole, or leave it as it was."""
    partial = path.with_name(f".{path.name}.partial")
    with writing(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(content.encode() if isinstance(content, str) else content)
            partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink()


def write_json(path: Path, content: dict[str, Any]) -> None:
    """Store an object under the current format version."""
    text = json.dumps({"format": FORMAT, **content}, indent=2, ensure_ascii=False, allow_nan=False)
    write_file(path, text + "\n")


def read_json(path: Path) -> dict[str, Any]:
    """Read an object that `write_json` stored, and check its format."""
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        version = int(content["format"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} cannot be read as evosearch wrote it ({error}). Restore it from a copy."
        ) from None
    check_format(version, path)
    return dict(content)


def check_format(version: int, path: Path) -> None:
    """Refuse a file that a later version of evosearch wrote."""
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, and this evosearch reads format {FORMAT}. "
            "Upgrade evosearch."
        )

"""Guards on the files that commands write."""

from collections.abc import Iterable
from pathlib import Path

from evosearch.errors import InputError


def check_table(out: Path, inputs: Iterable[Path], header: str, kind: str) -> None:
    """A slip in --out must not cost a recording, so only a table that begins alike is replaced."""
    if out.is_file() and out.stat().st_size:
        with out.open("rb") as table:
            ours = table.read(len(header.encode())) == header.encode()
        if ours and not any(out.resolve() == path.resolve() for path in inputs):
            return
    elif not out.is_dir():
        return
    raise InputError(f"{out} exists, and is not a table of {kind}. Choose another --out.")

"""A first study file for a folder of recordings."""

from pathlib import Path

from evosearch.errors import InputError
from evosearch.signals import Domain, load_pair
from evosearch.signals.draft.study_file import draft_study
from evosearch.study import load_study


def write_study(folder: Path, out: Path, rate: float | None) -> tuple[Domain, Domain]:
    """Write the study, and give what it reads. An existing file is never replaced."""
    if out.exists():
        raise InputError(f"{out} exists, and is left as it is. Choose another name with --out.")
    text = draft_study(folder, out.absolute().parent, rate)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text(text, encoding="utf-8", errors="surrogateescape")  # as paths may need
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror}. Choose another --out.") from None
    try:
        return load_pair(load_study(out))
    except InputError as error:
        raise InputError(f"Wrote {out}, but it needs an edit. {error}") from None

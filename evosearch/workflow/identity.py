"""What must not change between two starts of one run."""

from typing import Any

from evosearch.fits import StudyData

# Where the data lies and where fits run are free, and a search may be given more time.
# Files and spaces are compared by content instead.
FREE = {
    "compute": True,
    "source": {"path", "files", "manifest"},
    "target": {"path", "files", "manifest"},
    "search": {"space", "start_from", "generations", "minutes"},
}


def identity(data: StudyData, contents: dict[str, str]) -> dict[str, Any]:
    """Settings at their defaults are left out, so that a later version may add settings."""
    found = {f"content of the {side} data": digest for side, digest in data.digests.items()}
    found |= {f"content of {name}": digest for name, digest in contents.items()}
    settings = data.study.model_dump(mode="json", exclude=FREE, exclude_defaults=True)  # type: ignore[arg-type]
    for section, value in settings.items():
        keys = value.items() if isinstance(value, dict) else ()
        found |= {f"{section}.{key}": entry for key, entry in keys}
        found |= {} if isinstance(value, dict) else {section: value}
    return found

"""Tells whether a model's files are still those that were written."""

from pathlib import Path

from evosearch.errors import InputError
from evosearch.export.description import CARD, CONTENTS, DESCRIPTION, GRAPH, MEMBERS, checksum
from evosearch.export.model_folder import ModelFolder


def checksums(folder: Path) -> dict[str, str]:
    """Give that of each file but the card, which is there to be added to."""
    names = (name for name in CONTENTS if name not in (DESCRIPTION, CARD))
    return {name: checksum(folder / name) for name in names if (folder / name).is_file()}


def damaged_files(folder: Path) -> list[Path]:
    """List the files of a model and of its members that are missing or have changed."""
    try:
        model = ModelFolder.open(folder)
    except InputError:
        return [folder / DESCRIPTION]
    stored, found = model.description.checksums, checksums(folder)
    damaged = [folder / name for name, own in stored.items() if found.get(name) != own]
    damaged += [folder / CARD] * (not (folder / CARD).is_file())
    if not (stored or model.description.members):  # earlier versions stored none
        try:
            model.graph  # noqa: B018 - it is loaded
        except InputError:
            damaged.append(folder / GRAPH)
    members = (damaged_files(folder / MEMBERS / name) for name in model.description.members)
    return [*damaged, *(path for own in members for path in own)]

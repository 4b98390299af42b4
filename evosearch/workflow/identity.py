"""What must not change between two starts of one run."""

from collections.abc import Mapping
from typing import Any

from evosearch.runs import RunFolder
from evosearch.runs.migration import flat, read_run
from evosearch.study import Study

# Where the data lies and where fits run are free, and a search may be given more time.
# Files and spaces are compared by content instead.
FREE: Any = {
    "format": True,
    "compute": True,
    "source": {"path", "files", "manifest"},
    "target": {"path", "files", "manifest"},
    "search": {"space", "start_from", "generations", "minutes", "effort"},
}


def identity(study: Study, contents: Mapping[str, str]) -> dict[str, Any]:
    """List every setting that decides results, defaults included, and the hashes of `contents`."""
    settings = flat(study.model_dump(mode="json", exclude=FREE))
    return settings | {f"content of {name}": digest for name, digest in contents.items()}


def data_contents(digests: Mapping[str, str]) -> dict[str, str]:
    """Name the hash of each side's data, as `identity` takes it."""
    return {f"the {side} data": content for side, content in digests.items()}


def began_with(folder: RunFolder, digests: Mapping[str, str]) -> bool:
    """Tell whether a run began with the data that has these hashes."""
    stored = read_run(folder.identity)["identity"]
    return all(stored.get(f"content of {n}") == own for n, own in data_contents(digests).items())


def chosen_keys(study: Study) -> list[str]:
    """List the settings that differ from their defaults."""
    return list(flat(study.model_dump(exclude_defaults=True)))


def with_stored_defaults(study: Study, folder: RunFolder) -> Study:
    """Give each setting that the study leaves out the default under which the run began.

    A key that was chosen then and is left out now keeps today's default, so that the run refuses
    it as a change.
    """
    run, tables = read_run(folder.identity), study.model_dump(mode="json")
    keep = {*flat(study.model_dump(exclude_unset=True)), *run["chosen"]}
    for key in (flat(tables).keys() & run["identity"].keys()) - keep:
        section, _, name = key.rpartition(".")
        (tables[section] if section else tables)[name] = run["identity"][key]
    return Study.model_validate(tables)

"""Study files: TOML and overrides in, a validated study with absolute paths out."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from evosearch.errors import InputError
from evosearch.study.explain import explain
from evosearch.study.settings import Study
from evosearch.text import read_text

FORMAT = 1
MAX_DEPTH = 32

PATH_KEYS = ("path", "files", "manifest")
_QUOTED_PATH = re.compile(
    rf'^(\s*(?:\w+\.)?(?:{"|".join(PATH_KEYS)}|space)\s*=\s*)"([^"\n]*)"', re.M
)
_PASTED_SPACE = re.compile(r"^\xa0+|\xa0+(?==)|(?<==)\xa0+", re.M)  # as web pages have them
_ESCAPED = re.compile(r"(?:[^\\]|\\\\|\\u[0-9a-fA-F]{4})*")


def load_study(path: Path | str, overrides: Sequence[str] = ()) -> Study:
    """Read a study file. Each override is `section.key=value`."""
    path = Path(path)
    return _build(read_toml(path), path.absolute().parent, overrides, str(path))


def study_from_dict(
    mapping: Mapping[str, Any], folder: Path, overrides: Sequence[str] = ()
) -> Study:
    """A study from the tables of a study file. Relative paths start at `folder`."""
    return _build(mapping, Path(folder), overrides, "The study")


def study_to_toml(study: Study) -> str:
    """The text of a study file that loads as `study`, with every default written out."""
    import tomli_w

    return tomli_w.dumps(study.model_dump(mode="json", exclude_none=True))


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file, or a message that shows the faulty line."""
    text = _QUOTED_PATH.sub(_keep_backslashes, _PASTED_SPACE.sub(" ", read_text(path)))
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} nests more than {MAX_DEPTH} deep. Flatten it.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:100] if place else ""
        raise InputError(
            f"{path} is not valid TOML: {error}{line and ': '}{line}\n"
            'Write key = value, with text in straight quotes ("...") and decimals with a point.'
        ) from None


def absolute(path: str, folder: Path) -> str:
    """`path` as seen from `folder`. It may be written for Windows, or hold `~` or `$VARIABLE`."""
    path = os.path.expandvars(path)
    path = os.path.expanduser(path.strip().replace("\\", "/"))  # noqa: PTH111 - never raises
    return Path(os.path.normpath(folder.absolute() / path)).as_posix()


def _keep_backslashes(match: re.Match[str]) -> str:
    """In "data\\new\\trial.csv" nobody means a line end and a tab."""
    key, value = match.groups()
    return match[0] if _ESCAPED.fullmatch(value) else key + '"' + value.replace("\\", "/") + '"'


def _build(mapping: Mapping[str, Any], folder: Path, overrides: Sequence[str], where: str) -> Study:
    tables = _copy(mapping, where)
    for override in overrides:
        _override(tables, override)
    if isinstance(version := tables.get("format"), int) and version > FORMAT:
        raise InputError(
            f"{where} has format {version}, and this evosearch reads format {FORMAT}. "
            "Upgrade evosearch."
        )
    try:
        study = Study.model_validate(tables)
    except ValidationError as error:
        raise explain(error, Study, where + (" with --set" if overrides else "")) from None

    def name_or_path(entry: str) -> str:
        is_path = re.search(r"[/\\]|^\.|\.(toml|json)$", entry) or (folder / entry).is_dir()
        return absolute(entry, folder) if is_path else entry

    search = study.search
    space = absolute(search.space, folder) if re.search(r"[/\\.]", search.space) else search.space
    start_from = tuple(map(name_or_path, search.start_from))
    paths: dict[str, Any] = {"space": space, "start_from": start_from}
    paths = {key: path for key, path in paths.items() if key in search.model_fields_set}
    changes: dict[str, Any] = {"search": search.model_copy(update=paths)}
    for role, domain in (("source", study.source), ("target", study.target)):
        if domain is not None:
            paths = {key: absolute(p, folder) for key in PATH_KEYS if (p := getattr(domain, key))}
            changes[role] = domain.model_copy(update=paths)
    return study.model_copy(update=changes)


def _copy(value: Any, where: str, depth: int = 0) -> Any:
    """A copy that overrides may change, with Python's paths as text."""
    if depth > MAX_DEPTH:
        raise InputError(f"{where} nests more than {MAX_DEPTH} deep. Flatten it.")
    if isinstance(value, Mapping):
        return {key: _copy(item, where, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_copy(item, where, depth + 1) for item in value]
    return str(value) if isinstance(value, Path) else value


def _override(tables: dict[str, Any], override: str) -> None:
    name, equals, text = override.partition("=")
    *sections, key = (part.strip() for part in name.split("."))
    if not (equals and key and all(sections)):
        raise InputError(f"--set {override}: write section.key=value, as in search.population=8.")
    for section in sections:
        if tables.get(section) is None:
            tables[section] = {}
        tables = tables[section]
        if not isinstance(tables, dict):
            raise InputError(f"--set {override}: '{section}' is a value, not a table of keys.")
    try:
        tables[key] = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        bare = text.strip()
        # A shell strips the quotes of ["a","b"].
        listed = bare.startswith("[") and bare.endswith("]")
        tables[key] = [item.strip() for item in bare[1:-1].split(",")] if listed else bare

"""The modules that a command line names. Nothing else in evosearch imports a user's code."""

import re
import sys
from collections.abc import Sequence
from functools import reduce
from importlib import import_module
from pathlib import Path

from evosearch.api.messages import warn
from evosearch.errors import InputError
from evosearch.genomes import register_module
from evosearch.genomes.files import read_space
from evosearch.networks.user_modules import Build
from evosearch.study import load_study

_MODULE = re.compile(r"([\w.-]+)=(\w+(?:\.\w+)*):(\w+(?:\.\w+)*)")


def register_named(modules: Sequence[str], weights: Sequence[str]) -> list[str]:
    """Register each NAME=package.module:function, with any [NAME=]FILE, and give their names."""
    builds, files = {}, {}
    for text in modules:
        if not (found := _MODULE.fullmatch(text)):
            raise InputError(
                f"--module {text}: write NAME=package.module:function, as in mine=networks:build "
                "for the function build of networks.py in this folder."
            )
        builds[found[1]] = _imported(found[2], found[3])
    for text in weights:
        name, _, file = text.partition("=")
        if name not in builds or not file:
            if len(builds) != 1:
                raise InputError(f"--weights {text}: write NAME=FILE, with the NAME of a --module.")
            name, file = next(iter(builds)), text
        files[name] = file
    for name, build in builds.items():
        register_module(name, build, files.get(name))
    return list(builds)


def warn_if_not_searched(names: Sequence[str], study: Path, overrides: Sequence[str]) -> None:
    """Say so if a search would pass over one of these modules."""
    search = load_study(study, overrides).search
    used = {*read_space(search.space).families, *search.start_from}
    warn(
        f"The search space '{search.space}' has no family '{name}', so that module is not "
        f"searched. Add --set search.space={name}, or list it in a space of your own."
        for name in names
        if name not in used
    )


def _imported(module: str, function: str) -> Build:
    if str(Path.cwd()) not in sys.path:
        sys.path.insert(0, str(Path.cwd()))
    try:
        build: Build = reduce(getattr, function.split("."), import_module(module))  # type: ignore[assignment]
    except Exception as error:  # importing runs the user's code
        raise InputError(
            f"--module cannot load {module}:{function} ({type(error).__name__}: {error}). It must "
            "be importable from this folder, or be installed."
        ) from None
    return build

"""The public surface of the installed package, as lists that tests can check and store."""

import inspect

import typer

import evosearch
from evosearch.cli import app
from evosearch.genomes import Sketch
from evosearch.study import Study


def public_objects():
    """Each public function and class by name, with the methods and properties it defines."""
    found = {name: getattr(evosearch, name) for name in evosearch.__all__} | {"Sketch": Sketch}
    for name, owner in list(found.items()):
        bases = owner.__mro__ if inspect.isclass(owner) else ()
        for key, value in (item for base in reversed(bases) for item in vars(base).items()):
            value = value.__func__ if isinstance(value, classmethod) else value
            code = value.fget if isinstance(value, property) else value
            ours = inspect.isfunction(code) and code.__module__.startswith("evosearch")
            if ours and not key.startswith("_"):
                found[f"{name}.{key}"] = value
    return found


def parameters(value):
    """What a caller passes. Properties, exceptions and `Section` have nothing of their own."""
    if isinstance(value, property) or value is evosearch.Section:
        return []
    if inspect.isclass(value) and issubclass(value, Exception):
        return []
    return [
        p for p in inspect.signature(value).parameters.values() if p.name not in ("self", "cls")
    ]


def _words(positional, named, required):
    lists = {"positional": positional, "named": named, "required": required}
    return {key: " ".join(names) for key, names in lists.items()}


def signatures():
    """For each name and command: what goes by position, what goes by name, and what is needed."""
    found = {}
    for name, value in public_objects().items():
        given = parameters(value)
        found[name] = _words(
            [p.name for p in given if p.kind != p.KEYWORD_ONLY],
            [p.name for p in given if p.kind != p.VAR_POSITIONAL],
            [p.name for p in given if p.default is p.empty and p.kind != p.VAR_POSITIONAL],
        )
    for name, command in typer.main.get_command(app).commands.items():
        found[f"evosearch {name}"] = _words(
            [p.name for p in command.params if p.param_type_name == "argument"],
            [flag for p in command.params for flag in p.opts if flag.startswith("-")],
            [p.opts[0] for p in command.params if p.required],
        )
    return found


def study_keys():
    """The keys of each table of a study file, with "" for its top level."""
    schema = Study.model_json_schema()
    found = {"": " ".join(schema["properties"])}
    for name, field in schema["properties"].items():
        for option in field.get("anyOf", [field]):
            if "$ref" in option:
                table = schema["$defs"][option["$ref"].rpartition("/")[2]]
                found[name] = " ".join(table["properties"])
    return found

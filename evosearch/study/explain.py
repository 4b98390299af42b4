"""Validation errors in the words of the file that the user wrote."""

import reprlib
from collections.abc import Iterator, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from evosearch.errors import InputError, suggest

MAX_PROBLEMS = 5


def explain(error: ValidationError, model: Any, where: str) -> InputError:
    """Word all that `model` (a model, or a union of models) refused in `where` as one error."""
    # A misspelt key also makes the right one missing, so misspellings go first.
    details = sorted(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
    problems = list(dict.fromkeys(_problem(detail, model) for detail in details))
    if len(problems) > MAX_PROBLEMS:
        problems[MAX_PROBLEMS:] = [f"And {len(problems) - MAX_PROBLEMS} more."]
    return InputError(f"{where}: " + "\n  ".join(problems))


def _problem(detail: ErrorDetails, model: Any) -> str:
    location, given = detail["loc"], detail["input"]
    key = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in location).lstrip(".")
    match detail["type"]:
        case "extra_forbidden" | "unexpected_keyword_argument":
            known = _keys_at(model, location[:-1])
            hint = suggest(str(location[-1]).lower(), known) if known else "Remove it."
            return f"unknown key '{key}'. {hint}"
        case "missing":
            return f"'{key}' is missing. Add it."
        case "value_error":
            text = detail["msg"].removeprefix("Value error, ").rstrip(".")
        case "literal_error" if isinstance(given, str):
            choices = detail["ctx"]["expected"].replace(" or ", ", ").replace("'", "")
            return f"{key}: '{given}' is not known. {suggest(given, choices.split(', '))}"
        case "model_type" | "dict_type":
            text = f"should be a table of keys and values, got {reprlib.repr(given)}"
        case _:
            rule = detail["msg"].removeprefix("Input ").replace("valid tuple", "list")
            text = f"{rule}, got {reprlib.repr(given)}"
    return f"{key}: {text}." if key else f"{text}."


def _keys_at(model: Any, location: Sequence[str | int]) -> list[str]:
    models = list(_models_in(model))
    for part in location:
        # A part that is no field is a list index, a dictionary key or the tag of a union.
        fields = [m.model_fields[str(part)] for m in models if part in m.model_fields]
        models = [m for field in fields for m in _models_in(field.annotation)] or models
    return list(dict.fromkeys(key for m in models for key in m.model_fields))


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation

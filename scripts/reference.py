"""Write docs/commands.md and docs/api.md from the commands' help and the docstrings."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

import evosearch
from evosearch.cli import app

DOCS = Path(__file__).parents[1] / "docs"
NOTE = "<!-- Written by `make docs` from the code. Edit the code, not this page. -->"
SECTION = re.compile(r"^(Args|Attributes|Returns|Raises|Examples?):\n", re.M)


def commands_page() -> str:
    """Give every command's usage, arguments and options."""
    parts = [
        NOTE,
        "# Commands",
        "`evosearch COMMAND --help` prints the same, and `evosearch --version` the version. Exit "
        "status 2 means bad input, and comes with a message that names the cause and the mend. "
        "Status 1 means that a run could not go on, and 130 or 143 that a signal stopped it.",
    ]
    group: Any = typer.main.get_command(app)
    for name, command in group.commands.items():
        places = [_place(own) for own in command.params if own.param_type_name == "argument"]
        usage = " ".join(("evosearch", name, *places, "[OPTIONS]"))
        rows = [f"| `{_flag(own)}` | {_meaning(own)} |" for own in command.params]
        table = "\n".join(["| Argument | Meaning |", "|---|---|", *rows])
        parts += [f"## {name}", command.help, f"```text\n{usage}\n```", table]
    return "\n\n".join(parts) + "\n"


def api_page() -> str:
    """Give every public function, class and method with its docstring."""
    parts = [
        NOTE,
        "# API",
        "Every name here is imported from `evosearch`. [Python](python.md) shows them at work, and "
        "the examples use the variables of that page.",
    ]
    for name in sorted(evosearch.__all__, key=lambda name: (name[0].isupper(), name)):
        parts += _entry(f"## {name}", name, owner := getattr(evosearch, name))
        for key, member in _members(owner):
            parts += _entry(f"### {name}.{key}", f"{name}.{key}", member)
    return "\n\n".join(parts) + "\n"


def _place(parameter: Any) -> str:
    return str(parameter.metavar or parameter.name.upper())


def _flag(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return _place(parameter)
    return parameter.opts[0] + ("" if parameter.is_flag else f" {_place(parameter)}")


def _meaning(parameter: Any) -> str:
    text = re.sub(r"\[default: (.*)\]", r"Default: \1.", parameter.help or "")
    if parameter.required:
        text += "" if parameter.param_type_name == "argument" else " Required."
    elif parameter.default is not None and parameter.default is not False:
        text += f" Default: `{parameter.default}`."
    return _cell(text)


def _members(owner: Any) -> Iterator[tuple[str, Any]]:
    bases = owner.__mro__ if inspect.isclass(owner) else ()
    found = {key: value for base in reversed(bases) for key, value in vars(base).items()}
    for key, value in found.items():
        value = value.__func__ if isinstance(value, classmethod) else value
        code = value.fget if isinstance(value, property) else value
        if inspect.isfunction(code) and code.__module__.startswith("evosearch") and key[0] != "_":
            yield key, value


def _entry(heading: str, name: str, value: Any) -> Iterator[str]:
    yield heading
    bare = inspect.isclass(value) and issubclass(value, Exception | evosearch.Section)
    if not (bare or isinstance(value, property)):
        yield f"```text\n{name}{_arguments(value)}\n```"
    text, *sections = SECTION.split(inspect.getdoc(value) or "")
    yield text.strip()
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        body = inspect.cleandoc("\n" + body)
        if title in ("Args", "Attributes"):
            entries = (entry.partition(": ") for entry in re.split(r"\n(?=\S)", body))
            rows = [f"| `{key}` | {_cell(meaning)} |" for key, _, meaning in entries]
            yield "\n".join(["| Argument | Meaning |", "|---|---|", *rows])
        elif title.startswith("Example"):
            yield f"```pycon\n{re.sub(r'  # doctest: .*', '', body)}\n```"
        else:
            yield f"**{title}:** {body}"


def _arguments(value: Any) -> str:
    """Write the signature without its types, which the table of arguments gives in words."""
    given = (
        p for p in inspect.signature(value).parameters.values() if p.name not in ("self", "cls")
    )
    signature = inspect.Signature([p.replace(annotation=p.empty) for p in given])
    return re.sub(r"<function (\w+) at \w+>", r"\1", str(signature))


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


PAGES = {"commands.md": commands_page, "api.md": api_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (DOCS / file).write_text(page(), encoding="utf-8")

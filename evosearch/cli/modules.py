"""The options --module and --weights, for every command that may need a user's network."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from typer import Option

MODULE_HELP = "Your own network, built by function(channels, samples, classes). Repeatable."
Modules = Annotated[
    list[str] | None, Option(metavar="NAME=package.module:function", help=MODULE_HELP)
]
Weights = Annotated[
    list[str] | None,
    Option(metavar="[NAME=]FILE", help="A safetensors file that the module starts from."),
]


def with_modules(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command both options. With a study file, a single module is its default --genome."""

    @wraps(command)
    def registering(module: Modules = None, weights: Weights = None, **given: Any) -> None:
        if module or weights:
            from evosearch.api.modules import register_named, warn_if_not_searched

            names = register_named(module or (), weights or ())
            from_file = "study" in given and given["study"].is_file()
            if from_file and "genome" not in given:
                warn_if_not_searched(names, given["study"], given["overrides"] or ())
            elif from_file and not given["genome"] and len(names) == 1:
                given["genome"] = names if command.__name__ == "benchmark" else names[0]
        command(**given)

    own, added = inspect.signature(command), inspect.signature(registering, follow_wrapped=False)
    hints = {"module": Modules, "weights": Weights}
    more = (added.parameters[name].replace(annotation=hint) for name, hint in hints.items())
    registering.__signature__ = own.replace(parameters=[*own.parameters.values(), *more])  # type: ignore[attr-defined]
    registering.__annotations__ = command.__annotations__ | hints
    return registering

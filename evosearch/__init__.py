"""Evolutionary architecture search for transfer learning on biosignals.

The names in `__all__` are the public interface. Subpackages may change between versions.
The examples in their docstrings go on from those of docs/python.md, which define `study`,
`source`, `target`, `X`, `y`, `run` and `model`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evosearch.api.classifier import GenomeClassifier
    from evosearch.api.data import features, fetch, init
    from evosearch.api.model import Model
    from evosearch.api.results import Run
    from evosearch.api.studies import inspect, nested, run
    from evosearch.api.trials import Trials
    from evosearch.errors import InputError, RunError
    from evosearch.genomes import Family, register_family
    from evosearch.study import Section
    from evosearch.views import Column, View, register_view

__version__ = "0.1.0"
__all__ = [
    "Column",
    "Family",
    "GenomeClassifier",
    "InputError",
    "Model",
    "Run",
    "RunError",
    "Section",
    "Trials",
    "View",
    "features",
    "fetch",
    "init",
    "inspect",
    "nested",
    "register_family",
    "register_view",
    "run",
]

# Imported on first use, so that the command line starts at once.
_MODULES = {
    "api.classifier": ("GenomeClassifier",),
    "api.data": ("features", "fetch", "init"),
    "api.model": ("Model",),
    "api.results": ("Run",),
    "api.studies": ("inspect", "nested", "run"),
    "api.trials": ("Trials",),
    "errors": ("InputError", "RunError"),
    "genomes": ("Family", "register_family"),
    "study": ("Section",),
    "views": ("Column", "View", "register_view"),
}

if not TYPE_CHECKING:  # a type checker would take any misspelt name for Any

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

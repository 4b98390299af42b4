"""Files to recordings to windowed domains."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from evosearch.signals.domain import Domain, Origin

if TYPE_CHECKING:
    from evosearch.signals.cleaning import Cleaning, fit_cleaning
    from evosearch.signals.copies import mark_copies
    from evosearch.signals.load import load_domain, load_pair, read_unlabelled
    from evosearch.signals.simulate import simulate_pair
    from evosearch.signals.survey import describe

# Imported on first use, so that a worker that only needs `Domain` loads NumPy alone.
_MODULES = {
    "Cleaning": "cleaning",
    "describe": "survey",
    "fit_cleaning": "cleaning",
    "load_domain": "load",
    "load_pair": "load",
    "mark_copies": "copies",
    "read_unlabelled": "load",
    "simulate_pair": "simulate",
}

__all__ = [
    "Cleaning",
    "Domain",
    "Origin",
    "describe",
    "fit_cleaning",
    "load_domain",
    "load_pair",
    "mark_copies",
    "read_unlabelled",
    "simulate_pair",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

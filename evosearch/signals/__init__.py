"""Read files of biosignals into domains of labelled windows."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from evosearch.signals.domain import Domain, Origin

if TYPE_CHECKING:
    from evosearch.signals.checks.copies import mark_copies
    from evosearch.signals.checks.survey import describe
    from evosearch.signals.load import load_domain, load_pair, read_unlabelled
    from evosearch.signals.preparation.cleaning import Cleaning, fit_cleaning
    from evosearch.signals.simulate import simulate_wearers

# Imported on first use, so that a worker that only needs `Domain` loads NumPy alone.
_MODULES = {
    "Cleaning": "preparation.cleaning",
    "describe": "checks.survey",
    "fit_cleaning": "preparation.cleaning",
    "load_domain": "load",
    "load_pair": "load",
    "mark_copies": "checks.copies",
    "read_unlabelled": "load",
    "simulate_wearers": "simulate",
}

__all__ = ["Domain", "Origin"]
__all__ += ["Cleaning", "describe", "fit_cleaning", "mark_copies", "simulate_wearers"]
__all__ += ["load_domain", "load_pair", "read_unlabelled"]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

"""Libraries that are installed only on request."""

from importlib import import_module
from types import ModuleType

from evosearch.errors import InputError


def require(module: str, extra: str) -> ModuleType:
    """Import an optional library, or say how to install it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f"This needs {error.name or module}, which is not installed. "
            f'In your clone of evosearch, run: pip install ".[{extra}]"'
        ) from None

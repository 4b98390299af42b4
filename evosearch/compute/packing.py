"""Jobs, outcomes and users' code on their way through Ray."""

import pickle
import socket
import sys
import sysconfig
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from ray import cloudpickle

from evosearch.errors import InputError

_pickling = threading.Lock()  # which modules go by value is a global setting


@dataclass(frozen=True)
class Packed:
    """Arrives as its content, in the standard pickle. Ray's own calls Python for every array."""

    content: object

    def __reduce__(self) -> tuple[object, ...]:
        buffers: list[pickle.PickleBuffer] = []  # the arrays' memory, which Ray can share
        return _unpack, (pickle.dumps(self.content, 5, buffer_callback=buffers.append), buffers)


def _unpack(pickled: bytes, buffers: list[pickle.PickleBuffer]) -> object:
    return pickle.loads(pickled, buffers=buffers)


class CannotTravel(InputError):
    """A user's code cannot be sent to a worker, or cannot be loaded there."""


class Portable:
    """A function that can be called on any node.

    The user's own files travel with it. Installed packages are imported where it is called.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._pickled = _with_users_code(function)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return _load(self._pickled)(*arguments, **keywords)


@lru_cache(maxsize=8)
def _with_users_code(function: Callable[..., Any]) -> bytes:
    with _pickling:
        registered = cloudpickle.list_registry_pickle_by_value()
        # A set, since a module can have two names: multiprocessing gives a script a second one.
        own = {m for m in _users_modules(len(sys.modules)) if m.__name__ not in registered}
        own = {module for module in own if sys.modules.get(module.__name__) is module}
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps(function))
        except Exception:  # pickling runs the user's code; by name, it may still be importable
            pass
        finally:
            for module in own:
                cloudpickle.unregister_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps(function))
        except Exception as error:
            raise CannotTravel(
                f"Your module's code cannot be sent to the workers ({error}). Move it to a file "
                "that every node can import, or set compute.workers = 0."
            ) from None


@lru_cache(maxsize=1)
def _users_modules(loaded: int) -> list[ModuleType]:
    """Find the loaded modules that are neither installed nor evosearch's own."""
    ours = (sysconfig.get_path("stdlib"), str(Path(__file__).parents[1]))
    files = (
        (own, vars(own).get("__file__"))
        for own in [*sys.modules.values()]
        if type(own) is ModuleType
    )
    return [
        module
        for module, file in files
        if isinstance(file, str) and file.endswith(".py") and Path(file).is_absolute()
        if not file.startswith(ours) and "-packages" not in file
    ]


@lru_cache(maxsize=8)
def _load(pickled: bytes) -> Callable[..., Any]:
    try:
        function: Callable[..., Any] = pickle.loads(pickled)
    except Exception as error:
        raise CannotTravel(
            f"The node {socket.gethostname()} cannot load your module's code ({error}). Install "
            "what it imports on every node."
        ) from None
    return function

"""The networks that users have registered. Only their own program or command line can add one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from evosearch.digest import digest
from evosearch.errors import InputError

Build = Callable[..., Any]  # from (channels, samples, classes, **arguments) to an nn.Module


@dataclass(frozen=True, eq=False)
class UserModule:
    """A function that builds a network, and any pretrained weights under the network's names."""

    name: str
    build: Build
    weights: Mapping[str, np.ndarray] = field(default_factory=dict)

    @cached_property
    def weights_key(self) -> str:
        return digest(dict(self.weights)) if self.weights else ""


MODULES: dict[str, UserModule] = {}


def registered(name: str) -> UserModule:
    """Find a user's module, or say how to register it."""
    if name not in MODULES:
        raise InputError(f"This needs the code of the module '{name}'. {how_to_register(name)}")
    return MODULES[name]


def how_to_register(name: str) -> str:
    return f"Give --module {name}=package.module:function, or call evosearch.register_module."

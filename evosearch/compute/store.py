"""Views in Ray's object store, from where each node fetches one once and its workers share it."""

import ray

from evosearch.training.job import Inputs

STORE_BYTES = 256 << 20


class InputStore:
    """Puts each view into Ray's object store once, and keeps those used most recently.

    Past `room` bytes it lets go of the others. A running job keeps its own.
    """

    def __init__(self, room: int = STORE_BYTES) -> None:
        self._room = room
        self._references: dict[str, tuple[ray.ObjectRef, int]] = {}

    def put(self, inputs: Inputs) -> ray.ObjectRef:
        if (entry := self._references.pop(inputs.key, None)) is None:
            size = inputs.data.nbytes
            while (
                self._references
                and size + sum(n for _, n in self._references.values()) > self._room
            ):
                del self._references[next(iter(self._references))]
            entry = ray.put(inputs), size
        self._references[inputs.key] = entry
        return entry[0]

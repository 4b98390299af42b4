"""Views in Ray's object store, from where each node fetches one once and its workers share it."""

import ray

from evosearch.training.job import Inputs

STORE_BYTES = 384 << 20


class InputStore:
    """Past `room` bytes, lets go of the views least lately used. A running job keeps its own."""

    def __init__(self, room: int = STORE_BYTES) -> None:
        self._room = room
        self._held: dict[str, tuple[ray.ObjectRef, int]] = {}

    def put(self, inputs: Inputs) -> ray.ObjectRef:
        if (held := self._held.pop(inputs.key, None)) is None:
            size = inputs.data.nbytes
            while self._held and size + sum(n for _, n in self._held.values()) > self._room:
                del self._held[next(iter(self._held))]
            held = ray.put(inputs), size
        self._held[inputs.key] = held
        return held[0]

"""Jobs and outcomes on their way through Ray."""

import pickle
from dataclasses import dataclass


@dataclass(frozen=True)
class Packed:
    """Arrives as its content, in the standard pickle. Ray's own calls Python for every array."""

    content: object

    def __reduce__(self) -> tuple[object, ...]:
        buffers: list[pickle.PickleBuffer] = []  # the arrays' memory, which Ray can share
        return _unpack, (pickle.dumps(self.content, 5, buffer_callback=buffers.append), buffers)


def _unpack(pickled: bytes, buffers: list[pickle.PickleBuffer]) -> object:
    return pickle.loads(pickled, buffers=buffers)

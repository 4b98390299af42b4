"""Check the structure of a MATLAB v5 file, since a damaged one can make SciPy crash."""

import struct
import zlib
from pathlib import Path

from evosearch.errors import InputError
from evosearch.grants import available_memory

MAX_DEPTH = 100
_MATRIX, _COMPRESSED = 14, 15
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_NUMERIC_CLASSES, _COMPLEX = range(6, 16), 0x800


def check_mat(path: Path) -> None:
    """Refuse a file whose elements are of no known type, overrun, or nest or unpack too far."""
    with path.open("rb") as file:
        head = file.read(128)
        order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(head[124:])
        if order:  # other versions are read by other code
            _walk(memoryview(file.read()), order, 0, None)


def _walk(data: memoryview, order: str, depth: int, place: int | None) -> int:
    """Check the elements in `data` and count them. `place` is where their variable starts."""
    if depth > MAX_DEPTH:
        raise InputError(f"it nests more than {MAX_DEPTH} deep. Save the signal on its own.")
    at = count = 0
    while at + 8 <= len(data):
        where = 128 + at if place is None else place
        damaged = InputError(
            f"its variable at byte {where:,} is damaged or cut short. Copy it again."
        )
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # a small element, which keeps its data in its tag
            kind, size = kind & 0xFFFF, 0
        body = data[at + 8 : at + 8 + size]
        if len(body) < size or kind not in (*_PLAIN, _MATRIX, _COMPRESSED):
            raise damaged
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            unpacked = stream.decompress(body, available_memory() // 4 if size > 2**16 else 0)
            if stream.unconsumed_tail:
                raise InputError("it unpacks to more than fits in memory. Save fewer variables.")
            _walk(memoryview(unpacked), order, depth + 1, where)
        elif kind == _MATRIX and size:
            flags = struct.unpack_from(order + "I", body, 8)[0]
            parts = _walk(body, order, depth + 1, where)
            if flags & 0xFF in _NUMERIC_CLASSES and parts != 4 + bool(flags & _COMPLEX):
                raise damaged
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        count += 1
    return count

"""Read a sample of a folder's files, for a cost that does not grow with the folder."""

import random
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from evosearch.signals.files.patterns import DataFile
from evosearch.signals.loaded import naming_file
from evosearch.signals.readers import FORMATS, Reader, format_of, read_file
from evosearch.signals.recording import Recording
from evosearch.study import DomainSettings

Sample = dict[DataFile, list[Recording]]

HEAD = 2**17  # bytes of a text table that show its columns, its clock and its spectrum
LONG_HEAD = 2**23  # and that are searched for events

# Costs are in bytes of text, of which some ten million are parsed in a second.
_SECOND = 2**23
_EACH_FILE = 2**16
_BINARY = 1 / 6


def is_text(file: DataFile) -> bool:
    """Tell whether a file is a text table, whose first lines can be read without the rest."""
    return format_of(file.path) is FORMATS[0]


class Budget:
    """An amount of reading, which is counted in bytes so that it is the same on every machine."""

    def __init__(self, head: int = HEAD, seconds: float = 1.0) -> None:
        self.head, self.left = head, seconds * _SECOND

    def within(self, files: Iterable[DataFile], least: int = 1) -> Iterator[DataFile]:
        """Give the first `least` files, and then more until the budget is spent."""
        for number, file in enumerate(files):
            if is_text(file):
                cost = float(min(file.path.stat().st_size, self.head))
            else:
                cost = _BINARY * _size(file.path)
            if number >= least and cost + _EACH_FILE > self.left:
                return
            self.left -= cost + _EACH_FILE
            yield file


class Sampler:
    """Reads files, and each only once, however many questions come between."""

    def __init__(self) -> None:
        self._read: dict[tuple[Path, int, str | None], list[Recording]] = {}

    def read(
        self, file: DataFile, head: int, settings: DomainSettings, reader: Reader | None = None
    ) -> list[Recording]:
        """Read a file, or the first `head` bytes of a text table."""
        place = (file.path, head if is_cut(file, head) else 0, settings.condition)
        if place not in self._read:
            with naming_file(file), _head_of(file, head) as path:
                self._read[place] = read_file(path, settings, reader)
        return self._read[place]

    def sample(
        self, files: Sequence[DataFile], settings: DomainSettings, reader: Reader | None = None
    ) -> Sample:
        """Read as many of the files as a budget allows, beginning with any that are at hand."""
        at_hand = {path for path, head, _ in self._read if not head}
        first = next((file for file in shuffled(files) if file.path in at_hand), None)
        order = sorted(shuffled(files), key=lambda file: file is not first)
        chosen = Budget(LONG_HEAD).within(order)
        return {file: self.read(file, LONG_HEAD, settings, reader) for file in chosen}


def is_cut(file: DataFile, head: int) -> bool:
    """Tell whether only the first lines of a file are read."""
    return is_text(file) and file.path.stat().st_size > head


def shuffled(files: Sequence[DataFile]) -> list[DataFile]:
    """Order files so that the first few are a fair sample, and the same one each time."""
    return random.Random(0).sample(list(files), len(files))


@contextmanager
def _head_of(file: DataFile, size: int) -> Iterator[Path]:
    """Give a file itself, or a copy of its first lines if it is a text table beyond `size`."""
    if not is_cut(file, size):
        yield file.path
        return
    with file.path.open("rb") as whole:
        start = whole.read(size)
    newline = (b"\n" if b"\n" in start else b"\r") + b"\0" * start.startswith(b"\xff\xfe")
    if start.count(newline) < 64:  # its rows are long
        with _head_of(file, 8 * size) as path:
            yield path
        return
    with TemporaryDirectory() as folder:
        copy = Path(folder, file.path.name)
        copy.write_bytes(start[: start.rfind(newline) + len(newline)])
        yield copy


def _size(path: Path) -> int:
    """Count the bytes of a recording, with those of the file of samples beside a header."""
    if path.is_dir():
        return sum(inner.stat().st_size for inner in path.rglob("*") if inner.is_file())
    samples = {".vhdr": ".eeg", ".set": ".fdt", ".hea": ".dat"}.get(path.suffix.lower())
    beside = path.with_suffix(samples) if samples else None
    return path.stat().st_size + (beside.stat().st_size if beside and beside.is_file() else 0)

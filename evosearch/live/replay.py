"""A file, given out piece by piece as a device would."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.channels.units import factor
from evosearch.signals.clocks.gaps import longest_hole
from evosearch.signals.domain import Floats
from evosearch.signals.files.patterns import DataFile, is_file
from evosearch.signals.load import load_file
from evosearch.study import DomainSettings

Piece = tuple[int, Floats]  # the number of samples lost, and those after them: (channels, samples)
PIECE_SECONDS = 0.02


class Replay:
    """Plays a file at `speed` times its own pace, or without a pause if that is 0.

    Separate trials are played one after the other, with a gap between them.
    """

    def __init__(self, path: Path, settings: DomainSettings, speed: float) -> None:
        if not is_file(path):
            raise InputError(f"{path} is not a file. Name one recording to replay.")
        if not speed >= 0:
            raise InputError(f"--speed is {speed}. Give 1 for the file's own pace, or 0 for none.")
        self._recordings = [own.recording for own in load_file(DataFile(path, path.name), settings)]
        self.rate, self._speed = self._recordings[0].rate or 1.0, speed
        notes = dict.fromkeys(note for own in self._recordings for note in own.notes)
        self.notes = [f"{path.name}: {note}." for note in notes]
        self._unit = np.float32(factor(settings.unit or "") or 1)

    def __iter__(self) -> Iterator[Piece]:
        began, played, size = time.monotonic(), 0, max(1, round(PIECE_SECONDS * self.rate))
        for lost, signal in self._unbroken():
            for first in range(0, len(signal), size):
                piece = signal[first : first + size]
                played += len(piece)
                if self._speed:
                    time.sleep(max(0, began + played / self.rate / self._speed - time.monotonic()))
                yield 0 if first else lost, piece.T / self._unit

    def _unbroken(self) -> Iterator[tuple[int, Floats]]:
        gap = longest_hole(self.rate) + 1
        for number, own in enumerate(self._recordings):
            slots = np.arange(len(own.signal)) if own.slots is None else own.slots
            lost = np.diff(slots, prepend=-1) - 1
            breaks = [*own.breaks, *(trial.start for trial in own.trials[1:]), *[0] * bool(number)]
            lost[breaks] = np.maximum(lost[breaks], gap)
            firsts = np.union1d(np.flatnonzero(lost), [0])
            yield from zip(lost[firsts].tolist(), np.split(own.signal, firsts[1:]), strict=True)

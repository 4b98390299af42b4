"""Labels a signal as it arrives, with the same windows and answers as `predict` gives a file."""

from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from evosearch.export.chain import Chain, Views, cleaned_windows
from evosearch.export.description import Preprocessing
from evosearch.export.prediction import as_columns
from evosearch.signals.clocks.gaps import longest_hole
from evosearch.signals.domain import Floats, Survey
from evosearch.signals.plain_trials import plain_domain
from evosearch.signals.preparation.causal import Resampler
from evosearch.signals.recording import runs
from evosearch.views.transform import BATCH

REJECTED = ""  # the label of a window whose best class is not likely enough
COMPARED_SECONDS, FEWEST_COMPARED = 2.0, 4  # of the windows compared with the training data at once


class Cutter:
    """Cuts an unbroken signal at `rate`, which begins at `seconds`, into a model's raw windows.

    They start where they would have without any earlier gap. It keeps less than one of them.
    """

    def __init__(self, own: Preprocessing, rate: float, seconds: float) -> None:
        self._own, self._resample, self._began = own, Resampler(rate, own.rate), seconds
        self._kept: Floats | None = None
        self._dropped, self._next = 0, -round(seconds * own.rate) % own.step
        self._context = len(own.taps) - 1

    def windows(self, piece: Floats) -> Iterator[tuple[np.ndarray, Floats]]:
        """Yield the starts and the samples of the windows that end in this piece, in batches."""
        own, piece = self._own, self._resample(piece)
        if not len(piece):
            return
        past = piece[:1].repeat(self._context, 0) if self._kept is None else self._kept
        signal, size = np.concatenate([past, piece]), self._context + own.samples
        firsts = np.arange(self._next - self._dropped, len(signal) - size + 1, own.step)
        for first in range(0, len(firsts), BATCH):
            places = firsts[first : first + BATCH]
            raw = np.stack([signal[place : place + size].T for place in places])
            yield self._began + (self._dropped + places) / own.rate, raw
        self._next += len(firsts) * own.step
        done = min(self._next - self._dropped, len(signal))
        self._kept, self._dropped = signal[done:].copy(), self._dropped + done


class Labeller:
    """Takes samples at `rate`, some of which may be lacking, and labels their windows."""

    def __init__(
        self, chain: Chain, rate: float, reject: float, vote: int, recentre: float | None
    ) -> None:
        self.notes: list[str] = []  # for the caller to give out and clear
        self._chain, self._rate, self._reject = chain, rate, reject
        self._description = chain.model.description
        self._own = self._description.preprocessing
        self._votes = deque[Any](maxlen=vote)
        self._drift = Drift(chain, recentre) if recentre else None
        self._count = self._missing = 0  # all samples so far, and those lacking at their end
        self._last: Floats | None = None
        self._held, self._told = list[Floats](), set[str]()
        self._labels = self._description.labels.tolist()
        self._compared = max(FEWEST_COMPARED, COMPARED_SECONDS * self._own.rate / self._own.step)

    def skip(self, count: int) -> None:
        """Note that this many samples are lacking."""
        if count and not self._missing:
            self.notes.append(
                f"The stream lacks samples from {self._count / self._rate:.3f} s on. A hole of "
                f"up to {longest_hole(self._rate)} samples is filled with the last one; after a "
                "longer gap the filters start afresh, and no window spans it."
            )
        self._count, self._missing = self._count + count, self._missing + count

    def push(self, samples: Floats) -> dict[str, Any] | None:
        """Take (samples, channels), and give the columns for any windows that they complete."""
        whole, rows = np.isfinite(samples.sum(1)), list[tuple[float, Any, np.ndarray]]()
        for start, stop in runs(whole):
            if whole[start]:
                for seconds, raw in self._windows(samples[start:stop]):
                    rows += [(t, self._label(own), own) for t, own in self._answers(seconds, raw)]
            else:
                self.skip(stop - start)
        if not rows:
            return None
        starts, labels, chances = zip(*rows, strict=True)
        return as_columns(self._description.classes, np.array(starts), labels, np.array(chances))

    def _windows(self, piece: Floats) -> Iterator[tuple[np.ndarray, Floats]]:
        count = len(piece)
        if self._last is None or self._missing > longest_hole(self._rate):
            self._cutter = Cutter(self._own, self._rate, self._count / self._rate)
            self._votes.clear()
        elif self._missing:
            piece = np.concatenate([self._last.repeat(self._missing, 0), piece])
        self._count, self._missing, self._last = self._count + count, 0, piece[-1:].copy()
        return self._cutter.windows(piece)

    def _answers(self, seconds: np.ndarray, raw: Floats) -> Iterator[tuple[float, np.ndarray]]:
        chain, windows = self._chain, cleaned_windows(self._own, raw)
        self._compare(windows)
        views = chain.views_of(chain.converted(windows))
        if self._drift:
            each = ([[own[i : i + 1] for own in one] for one in views] for i in range(len(raw)))
            return zip(seconds, map(self._drift.chances, each), strict=True)
        return zip(seconds, chain.combined(chain.answers(views)), strict=True)

    def _label(self, chances: np.ndarray) -> Any:
        sure = chances.max() >= self._reject
        self._votes.append(self._labels[chances.argmax()] if sure else REJECTED)
        return Counter(reversed(self._votes)).most_common(1)[0][0]  # the latest, on a tie

    def _compare(self, windows: Floats) -> None:
        """Compare each few windows with the training data, and tell each kind of difference once.

        So an electrode that comes off is named too. A spectrum changes too much to be followed.
        """
        if not (profile := self._chain.profile):
            return
        self._held += list(windows)
        if len(self._held) < self._compared:
            return
        held, self._held = np.array(self._held), []
        domain = plain_domain(held, np.full(len(held), -1), 0, self._own.rate)
        domain = replace(domain, channels=self._own.channels, survey=Survey(lowest_rate=self._rate))
        domain, suited, converted = profile.converted(domain, "the stream")
        found = profile.differences(domain, "the stream")
        if converted and "reference" not in self._told:
            self._chain.profile, found["reference"] = suited, converted[0]
        self.notes += [note for kind, note in found.items() if kind not in self._told]
        self._told |= {*found, "spectrum"}


class Drift:
    """Follows how far each view has moved since training, without labels, and takes that away.

    A window is compared with the centre of the class that the model gives it. So a gesture that is
    held for long is not mistaken for drift, as it would be by a plain running mean.
    """

    def __init__(self, chain: Chain, seconds: float) -> None:
        own = chain.model.description.preprocessing
        self._chain, self._speed = chain, min(1.0, own.step / own.rate / seconds)
        self._centres = [network.centres for network in chain.model.networks]
        self._shifts = [[np.zeros(c.shape[1], np.float32) for c in one] for one in self._centres]

    def chances(self, views: Views) -> np.ndarray:
        """Give the probabilities for one window, and learn from it."""
        moved = [
            [(view.T - shift[:, None]).T if len(shift) else view for view, shift in zip(*one)]  # noqa: B905
            for one in zip(views, self._shifts, strict=True)
        ]
        chances: np.ndarray = self._chain.combined(self._chain.answers(moved))[0]
        for one in zip(moved, self._centres, self._shifts, strict=True):
            for view, centres, shift in zip(*one, strict=True):
                if len(shift):
                    shift += self._speed * (
                        view.reshape(len(shift), -1).mean(1) - chances @ centres
                    )
        return chances

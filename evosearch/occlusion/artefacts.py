"""Warnings that a model relies on eye movements or on mains hum."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from evosearch.fits import StudyData
from evosearch.occlusion.donors import first_windows
from evosearch.occlusion.parts import EYES, MAINS, SignalPart, mains_names
from evosearch.signals.domain import Domain
from evosearch.transfer.intervals import Predictions, Z

LEAST_SHARE = 0.2  # of a model's lead over chance, that an artefact must cost for a warning


def artefact_warnings(
    model: str, intact: Predictions, without: Mapping[str, Predictions], data: StudyData
) -> Iterator[str]:
    """Warn of a loss that is large, and beyond what chance gives on these test windows.

    The question is about this model and not about other people, so the units are trials, or
    pieces of a long recording. An interval over a few subjects would hide most such losses.
    """
    domain = data.domains["target"]
    labels = domain.labels[intact.rows]
    counts = np.bincount(labels)
    shares = 1 / (counts[labels] * np.count_nonzero(counts)) if data.balanced else 1 / len(labels)
    pieces = np.searchsorted(first_windows(domain), intact.rows, side="right")

    def score(predicted: np.ndarray | np.integer) -> np.ndarray:
        return np.bincount(pieces, shares * (predicted == labels))

    chance = score(counts.argmax()).sum()  # of always giving the commonest answer
    lead = score(intact.predicted).sum() - chance

    def falls(before: Predictions, after: Predictions) -> bool:
        losses = score(before.predicted) - score(after.predicted)
        return bool(lead > 0 and losses.sum() > max(LEAST_SHARE * lead, Z * np.linalg.norm(losses)))

    def loses(name: str) -> str:
        loss = score(intact.predicted).sum() - score(without[name].predicted).sum()
        return f"The {model} loses {100 * loss:.1f} points"

    if EYES in without and falls(intact, without[EYES]):
        yield (
            f"{loses(EYES)} without the frontal slow waves, so it may be reading eye movements or "
            "blinks. To see what is left without them, run the study again with a bandpass that "
            "starts at 4 Hz or above."
        )
    for hertz in sorted({*MAINS, data.study.features.mains}):
        name, beside = mains_names(hertz)
        if name in without and all(falls(p, without[name]) for p in (intact, without[beside])):
            yield (
                f"{loses(name)} without {hertz:g} Hz and its harmonics, more than without the "
                "frequencies beside them, so it may be reading mains hum. To see what is left "
                f"without it, run the study again with a notch at {hertz:g} Hz and its harmonics."
            )


def unchecked(domain: Domain, parts: Sequence[SignalPart]) -> Iterator[str]:
    """Say what could not be examined in this data, and why."""
    if domain.tabular:
        yield "The data is a table of features, so it has no bands, times or artefacts to check."
        return
    names = {part.name for part in parts if part.kind == "artefact"}
    if not any(part.kind == "time" for part in parts):
        yield "The windows slide over recordings of different lengths, so time was not examined."
    if EYES not in names:
        yield "No channel's name places it near the eyes, so eye movements were not checked."
    if beyond := [f"{hertz:g}" for hertz in MAINS if mains_names(hertz)[0] not in names]:
        yield (
            f"A signal at {domain.rate:g} Hz cannot hold {' or '.join(beyond)} Hz, so mains hum "
            "was not checked there."
        )

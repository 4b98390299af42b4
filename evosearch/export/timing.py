"""The time that a written model takes from a raw window to its label."""

import math
from dataclasses import replace

import numpy as np

from evosearch.export.chain import Chain
from evosearch.export.model_folder import ModelFolder
from evosearch.export.prediction import probabilities
from evosearch.export.runtime import median_milliseconds
from evosearch.signals.domain import Domain, Origin
from evosearch.signals.preparation.filters import prepare
from evosearch.threads import fixed_sums

TIMED_SECONDS = 0.05  # every member of every export is timed, so this is kept short


def window_to_label(model: ModelFolder) -> float:
    """Give the median milliseconds for filters, cleaning, alignment, views and networks.

    The window is noise, and the person's alignment is taken as known.
    """
    description = model.description
    own, reading = description.preprocessing, description.preprocessing.reading
    if own.causal:
        chain, size = Chain(model), (1, len(own.channels), own.samples + len(own.taps) - 1)
        one = np.random.default_rng(0).standard_normal(size, np.float32)
        with fixed_sums():
            return median_milliseconds(
                lambda: chain.combined(chain.answers(chain.views(one))), TIMED_SECONDS
            )
    # The recordings' own rate is not always stored, but it was high enough for their filters.
    highest = max((*(reading.bandpass or ()), *reading.notch), default=0)
    rate = own.rate if own.tabular else reading.rate or own.rate * (2 * highest // own.rate + 1)
    shape = (math.ceil(own.samples * rate / own.rate) + (rate != own.rate), len(own.channels))
    raw, first = np.random.default_rng(0).standard_normal(shape, np.float32), np.zeros(1, np.int64)
    window = Domain(
        signal=raw,
        edges=np.array([0, own.samples]),
        starts=first,
        length=own.samples,
        rate=own.rate,
        channels=own.channels,
        classes=description.classes,
        labels=first,
        origins=(Origin("", "", "", ""),),
        recording=first,
        seconds=np.zeros(1),
        windowed=own.windowed,
        tabular=own.tabular,
        ring=own.ring,
    )

    def label() -> None:
        signal = raw if own.tabular else prepare(raw, rate, own.rate, reading)[: own.samples]
        domain, each = own.cleaning.apply(replace(window, signal=signal)), {}
        for network in model.networks:
            known = [{"": own[network.people[0]]} if own else {} for own in network.alignments]
            each[network.description.id] = probabilities(
                network.graph, network.inputs(domain, known)
            )
        description.ensemble.combine(each).argmax()

    with fixed_sums():
        return median_milliseconds(label, TIMED_SECONDS)

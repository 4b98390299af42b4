"""A causal model as a function of raw windows. A stream runs it, and pipeline.onnx records it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evosearch.digest import digest
from evosearch.export.description import Preprocessing
from evosearch.export.model_folder import ModelFolder
from evosearch.export.prediction import Person, alignment_of, probabilities
from evosearch.signals.channels.units import factor
from evosearch.signals.domain import Floats
from evosearch.signals.preparation.causal import convolved
from evosearch.views import State, Transform

Views = Sequence[Sequence[Floats]]  # for each network, what each of its branches reads
NOBODY = Person()


class Chain:
    """Filters, cleaning, views and networks, for windows of one `person`."""

    def __init__(self, model: ModelFolder, person: Person = NOBODY) -> None:
        self.model, self._own = model, model.description.preprocessing
        self.profile = self._own.profile  # which a stream may suit to its signal
        self._geometry = model.description.geometry
        self._branches = []
        for network in model.networks:
            network.check_views()
            each = (network.description.transforms, network.states, alignment_of(network, person))
            self._branches.append([_branch(*own) for own in zip(*each, strict=True)])

    def views(self, raw: Floats) -> Views:
        """Take (windows, channels, context + samples) at the model's rate, in the study's unit."""
        return self.views_of(self.converted(cleaned_windows(self._own, raw)))

    def converted(self, windows: Floats) -> Floats:
        """Give cleaned windows the training data's reference and flat channels."""
        return self.profile.emptied(windows.mT).mT if self.profile else windows

    def views_of(self, windows: Floats) -> Views:
        """Take windows that are filtered and cleaned."""
        shared = dict[str, Floats]()

        def view(key: str, transform: Transform, state: State, inner: Any, moments: Any) -> Floats:
            if key not in shared:
                shared[key] = self.viewed(transform, windows, self._geometry, state, inner)
            data = shared[key] if moments is None else (shared[key] - moments[0]) / moments[1]
            return (data.mT if data.ndim == 3 else data).astype(np.float32)

        return [[view(*branch) for branch in branches] for branches in self._branches]

    def viewed(self, transform: Transform, *given: Any) -> Floats:
        """Compute one view, as far as networks can share it."""
        return transform.of_windows(*given)

    def answers(self, views: Views) -> list[Floats]:
        """Give each network's probabilities."""
        each = zip(self.model.networks, views, strict=True)
        return [probabilities(network.graph, [own]) for network, own in each]

    def combined(self, answers: Sequence[Floats]) -> np.ndarray:
        """Give the model's probabilities from those of its networks."""
        ensemble = self.model.description.ensemble
        return ensemble.combine(dict(zip(ensemble.members, answers, strict=True)))


def cleaned_windows(own: Preprocessing, raw: Floats) -> Floats:
    """Filter and clean (windows, channels, context + samples), which leaves the samples."""
    if unit := factor(own.reading.unit or ""):
        raw = raw * np.float32(unit)
    if len(taps := own.taps) > 1:
        raw = convolved(raw, taps)
    return own.cleaning.cleaned(raw.mT).mT


def _branch(transform: Transform, state: State, alignment: Any) -> tuple[Any, ...]:
    """Name what networks can share of a branch: all but an alignment that shifts the result."""
    inner, moments = (alignment, None) if transform.whitens else (None, alignment)
    return (
        digest(transform.name, transform.band, dict(state), inner),
        transform,
        state,
        inner,
        moments,
    )

"""A run's models as they were tested, ready to label altered test windows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from evosearch.digest import digest
from evosearch.ensemble import Ensemble
from evosearch.export.model_folder import ModelFolder
from evosearch.export.prediction import probabilities
from evosearch.fits import Fit, Scheduler, StudyData
from evosearch.networks.building import build_network, logits_of
from evosearch.signals.domain import Domain, Floats, Rows
from evosearch.splits import Fold
from evosearch.views import Alignment, State, Transform, Viewed


@dataclass(frozen=True, eq=False)
class TestedNetwork:
    """A trained network with its fitted views, and the test windows that are its to label."""

    views: Sequence[tuple[Transform, State, Alignment]]
    logits: Callable[..., Floats]
    rows: Rows


@dataclass(frozen=True, eq=False)
class TestedModel:
    """An ensemble, or the winner as its only member. Per subject, each has a network a person."""

    ensemble: Ensemble
    members: Mapping[str, Sequence[TestedNetwork]]

    @classmethod
    def exported(cls, model: ModelFolder, data: StudyData) -> Self:
        """Take an exported model's own files, for the whole test set."""
        members, rows = {}, data.split.whole.target.test
        for one in model.networks:
            one.check_views()
            views = zip(one.description.transforms, one.states, one.alignments, strict=True)
            members[one.description.id] = [TestedNetwork(list(views), one.graph, rows)]
        return cls(model.description.ensemble, members)

    @classmethod
    def calibrated(cls, ensemble: Ensemble, fits: Mapping[str, Fit], scheduler: Scheduler) -> Self:
        """Train each subject's networks again, since a run keeps only their predictions."""
        return cls(ensemble, {name: _networks(fit, scheduler) for name, fit in fits.items()})


class Labeller:
    """Labels one version of the test signal. Networks that read the same view share it."""

    def __init__(self, domain: Domain, rows: Rows, mains: float) -> None:
        """`rows` says which window of the whole target each window of `domain` is."""
        self._domain, self._rows, self._mains = domain, rows, mains
        self._views: dict[object, Viewed] = {}

    def labels(self, model: TestedModel, test: Rows) -> Rows:
        """Predict the class of each of the windows `test`."""
        each = {}
        for name, networks in model.members.items():
            each[name] = np.zeros((len(self._rows), len(self._domain.classes)))
            for network in networks:
                places = np.searchsorted(self._rows, network.rows)
                each[name][places] = self._probabilities(network, places)
        return np.asarray(model.ensemble.combine(each).argmax(1)[np.searchsorted(self._rows, test)])

    def _probabilities(self, network: TestedNetwork, places: Rows) -> Floats:
        batches = (self._viewed(*view).batches(places) for view in network.views)
        return probabilities(network.logits, zip(*batches, strict=True))

    def _viewed(self, transform: Transform, state: State, known: Alignment) -> Viewed:
        if (key := (transform, digest(dict(state)))) not in self._views:
            self._views[key] = transform.apply(self._domain, self._mains, None, known, state)
        return self._views[key]


def _networks(fit: Fit, scheduler: Scheduler) -> list[TestedNetwork]:
    def view(transform: Transform, fold: Fold) -> tuple[Transform, State, Alignment]:
        viewed = scheduler.value(fit.data.transformed("target", transform, fold))
        return transform, viewed.state, viewed.alignment

    return [
        TestedNetwork(
            [view(transform, fold) for transform in fit.design.transforms],
            partial(logits_of, build_network(fit.blueprint, weights)),
            fold.target.test,
        )
        for fold, weights in zip(fit.folds, scheduler.weights(fit), strict=True)
        if len(fold.target.test)
    ]

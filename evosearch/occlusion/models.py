"""A run's models as they were tested, ready to label altered test windows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import torch

from evosearch.digest import digest
from evosearch.ensemble import Ensemble
from evosearch.export.batches import BATCH, batch_of
from evosearch.export.model_folder import ModelFolder
from evosearch.export.prediction import probabilities
from evosearch.fits import Fit, Scheduler, StudyData
from evosearch.networks.plain import build_network
from evosearch.signals.domain import Domain, Floats, Rows
from evosearch.views import Alignment, State, ViewSpec, compute_view


@dataclass(frozen=True, eq=False)
class TestedNetwork:
    """A trained network with its fitted view, and the test windows that are its to label."""

    view: ViewSpec
    state: State
    alignment: Alignment
    logits: Callable[[Floats], Floats]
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
            one.check_view()
            alignment = one.alignment if one.aligns else {}
            network = TestedNetwork(one.description.view, one.state, alignment, one.graph, rows)
            members[one.description.id] = [network]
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
        self._views: dict[object, Floats] = {}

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
        domain, view, known, state = self._domain, network.view, network.alignment, network.state
        if (key := (view, digest(dict(state)))) not in self._views:
            self._views[key] = compute_view(domain, view, self._mains, None, known, state).data
        runs = (places[first : first + BATCH] for first in range(0, len(places), BATCH))
        batches = (batch_of(domain, view, self._views[key], run) for run in runs)
        return probabilities(network.logits, batches)


def _networks(fit: Fit, scheduler: Scheduler) -> list[TestedNetwork]:
    data, view, blueprint = fit.data, fit.design.view, fit.design.blueprints["target"]
    return [
        TestedNetwork(
            view,
            data.view_state("target", view, fold),
            data.viewed("target", view, fold).alignment,
            partial(_logits, build_network(blueprint, weights)),
            fold.target.test,
        )
        for fold, weights in zip(fit.folds, scheduler.weights(fit), strict=True)
        if len(fold.target.test)
    ]


def _logits(network: torch.nn.Module, views: Floats) -> Floats:
    with torch.no_grad():
        return np.asarray(network(torch.tensor(views)))

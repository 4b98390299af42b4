"""How long genomes would take from a raw window to its label, measured before they are trained."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from evosearch.digest import digest
from evosearch.export import timing
from evosearch.export.preprocessing import preprocessing_of
from evosearch.fits import StudyData
from evosearch.genomes import Design
from evosearch.runs import Journal
from evosearch.search.evaluation import Evaluation
from evosearch.views import Transform
from evosearch.views.rows import sample_classes

FITTED_ON = 16  # windows; a view takes as long whatever it has learnt
OPERATIONS_A_MS = 1e7
VOTE = 0.05  # milliseconds, about, for turning the networks' answers into a label


class Latency:
    """Times each view and each network once. A `journal` keeps the times for a resumed search."""

    def __init__(self, data: StudyData, journal: Journal | None = None) -> None:
        self._data, self._journal, self._known = data, journal, dict[str, float]()

    def __call__(self, *designs: Design) -> float:
        """Give the milliseconds of one genome, or of an ensemble, whose members share views."""
        networks = (design.blueprints["target"] for design in designs)
        each = (self._once(digest(b.as_dict()), partial(timing.network_ms, b)) for b in networks)
        return round(self._without_networks(*designs) + sum(each), 3)

    def is_within(self, most: float, *designs: Design) -> bool:
        """Tell whether they keep a time. Networks are slow to time, and so are timed last."""
        return self._without_networks(*designs) <= most and self(*designs) <= most

    def roughly(self, design: Design) -> float:
        """Estimate a genome's time without building its network."""
        operations = design.blueprints["target"].operations
        return self._without_networks(design) + operations / OPERATIONS_A_MS

    def _without_networks(self, *designs: Design) -> float:
        front = self._once("filters", lambda: timing.preparation_ms(preprocessing_of(self._data)))
        shared = {
            digest(own.name, own.band, own.whitens): own for d in designs for own in d.transforms
        }
        views = sum(self._once(key, partial(self._view, own)) for key, own in shared.items())
        return front + views + VOTE

    def _view(self, transform: Transform) -> float:
        data, plain = self._data, Transform(transform.name, transform.band)
        domain = data.domains["target"]
        rows = sample_classes(domain, np.arange(len(domain)), FITTED_ON)
        state = plain.fit(domain, data.study.features.mains, rows)
        return timing.view_ms(plain, data.constraints.target, state)

    def _once(self, name: str, measure: Callable[[], float]) -> float:
        if (key := f"latency {name}") not in self._known:
            stored = self._journal.get_all([key]) if self._journal else {}
            self._known[key] = stored[key]["ms"] if stored else measure()
            if self._journal and not stored:
                self._journal.add("latency", key, ms=self._known[key])
        return self._known[key]


def choice_rows(scored: Sequence[Evaluation], latency: Latency) -> Iterator[dict[str, Any]]:
    """List the genomes of each family that no fitter one matches in size and in speed.

    Only networks that could be faster than all fitter ones are timed.
    """
    kept: dict[str, list[tuple[float, ...]]] = {}
    sound = (evaluation for evaluation in scored if not evaluation.failure)
    for own in sorted(sound, key=lambda own: (-own.fitness, own.design.parameters)):
        design, fitter = own.design, kept.setdefault(own.design.genome.family, [])
        work = latency.roughly(design)
        if not any(size <= design.parameters and other <= work for size, other in fitter):
            fitter.append((design.parameters, work))
            entry = own.entry()
            about = {"id": design.id, "family": design.genome.family, "view": design.genome.view}
            scores = {key: entry[key] for key in ("fitness", "target_accuracy", "parameters")}
            yield about | scores | {"window_to_label_ms": latency(design)}

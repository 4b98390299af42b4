"""Two domains, split and cleaned, ready to be viewed in any way a genome asks."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from typing import Self

import numpy as np
from threadpoolctl import threadpool_limits

from evosearch.digest import digest
from evosearch.errors import InputError
from evosearch.fits.lru import SizedLRU
from evosearch.genomes import Constraints, Design
from evosearch.signals.cleaning import Cleaning, fit_cleaning
from evosearch.signals.domain import Domain, Rows
from evosearch.splits import SIDES, Domains, Fold, Split, make_split
from evosearch.study import Study
from evosearch.training.job import Inputs
from evosearch.training.preparing import inputs_of
from evosearch.views import Alignment, Geometry, Viewed, ViewSpec, compute_view
from evosearch.views.cache import load_view, store_view
from evosearch.views.registry import SHIPPED
from evosearch.views.selection import separation, strongest

VIEW_BYTES = 512 << 20
WORTH_CACHING = 0.2  # seconds
UNLABELLED = (
    'validation.align_on = "unlabelled" lets alignment read all of each subject\'s signal, test '
    "windows included, though never their labels. A new subject will need such data too."
)


@dataclass(frozen=True, eq=False)
class StudyData:
    """All that a study's fits read. `digests` name the data as it was loaded."""

    study: Study
    domains: Domains
    split: Split
    cleanings: Mapping[str, Cleaning]
    digests: Mapping[str, str]

    @classmethod
    def prepare(cls, study: Study, source: Domain, target: Domain) -> Self:
        """Split first, so that cleaning is fitted without the test windows."""
        loaded = {"source": source, "target": target}
        split = make_split(loaded, study.validation, study.seed)
        cleanings = {
            side: fit_cleaning(domain, split.whole.part(side).train, getattr(study, side))
            for side, domain in loaded.items()
        }
        domains = {side: cleanings[side].apply(loaded[side]) for side in SIDES}
        data = cls(study, domains, split, cleanings, {s: _digest(d) for s, d in loaded.items()})
        if study.validation.align_on == "training":
            data._check_references()
        return data

    @cached_property
    def constraints(self) -> Constraints:
        """What a genome must fit, without any limit on its size."""
        source, target = (Geometry.of(self.domains[s], self.study.features.mains) for s in SIDES)
        return Constraints(source, target, aligns=self.study.validation.align_on != "nothing")

    @property
    def balanced(self) -> bool:
        """Whether scores are balanced accuracies."""
        return self.study.search.metric == "balanced_accuracy"

    @property
    def simulated(self) -> bool:
        return any(domain.simulated for domain in self.domains.values())

    @property
    def warnings(self) -> list[str]:
        found = [warning for domain in self.domains.values() for warning in domain.warnings]
        found += self.split.warnings
        found += [UNLABELLED] * (self.study.validation.align_on == "unlabelled")
        return list(dict.fromkeys(found))

    def inputs(self, side: str, spec: ViewSpec) -> Inputs:
        return self._viewed(side, spec)[0]

    def alignment(self, side: str, spec: ViewSpec) -> Alignment:
        return self._viewed(side, spec)[1]

    def columns(self, design: Design, side: str, fold: Fold) -> Rows | None:
        """The features that separate the classes best in both domains together.

        Where the domains' features differ, each domain selects its own.
        """
        keep = design.blueprints[side].keep
        if not keep:
            return None
        alike = len({blueprint.shape for blueprint in design.blueprints.values()}) == 1
        sides = SIDES if alike else (side,)
        key = (design.view, sides, fold.selection_key)
        if (scores := self._separations.get(key)) is None:
            views = ((self.inputs(s, design.view), fold.selection[s]) for s in sides)
            scores = np.sum([separation(v.data[rows], v.labels[rows]) for v, rows in views], axis=0)
            self._separations.put(key, scores, scores.nbytes)
        return strongest(scores, keep)

    @cached_property
    def _views(self) -> SizedLRU[tuple[Inputs, Alignment]]:
        return SizedLRU(VIEW_BYTES)

    @cached_property
    def _separations(self) -> SizedLRU[np.ndarray]:
        return SizedLRU(VIEW_BYTES // 16)

    @cached_property
    def _cleaned_digests(self) -> Mapping[str, str]:
        return {side: _digest(domain) for side, domain in self.domains.items()}

    def _viewed(self, side: str, spec: ViewSpec) -> tuple[Inputs, Alignment]:
        if found := self._views.get((side, spec)):
            return found
        domain, geometry = self.domains[side], getattr(self.constraints, side)
        reference = None if spec.alignment == "none" else self._reference(side)
        key = digest(version("evosearch"), self._cleaned_digests[side], spec, geometry, reference)
        viewed = self._compute(key, domain, spec, reference)
        inputs = inputs_of(key, domain, spec.name, viewed.data, geometry)
        self._views.put((side, spec), (inputs, viewed.alignment), viewed.data.nbytes)
        return inputs, viewed.alignment

    def _compute(self, key: str, domain: Domain, spec: ViewSpec, reference: Rows | None) -> Viewed:
        # A user's view can be edited under the same name, so only the package's own are cached.
        ours = spec.name in SHIPPED
        if ours and (cached := load_view(key)):
            return cached
        began = time.perf_counter()
        with threadpool_limits(1):  # the same sums whatever the number of cores
            viewed = compute_view(domain, spec, self.study.features.mains, reference)
        if ours and time.perf_counter() - began > WORTH_CACHING:
            store_view(key, viewed)
        return viewed

    def _reference(self, side: str) -> Rows:
        if self.study.validation.align_on == "unlabelled":
            return np.arange(len(self.domains[side]))
        return self.split.whole.part(side).train

    def _check_references(self) -> None:
        for side, domain in self.domains.items():
            for subject in np.setdiff1d(domain.subjects, domain.subjects[self._reference(side)]):
                raise InputError(
                    f'validation.align_on = "training" needs training data of every subject, and '
                    f"the {side} subject '{subject}' is held out whole. Set it to \"unlabelled\" "
                    'to align such subjects on their unlabelled data, or to "nothing".'
                )


def _digest(domain: Domain) -> str:
    people = [(origin.subject, origin.session) for origin in domain.origins]
    windows = (domain.edges, domain.starts, domain.length, domain.labels, domain.recording)
    return digest(domain.signal, windows, domain.rate, domain.channels, domain.classes, people)

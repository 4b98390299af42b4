"""Two domains, split and cleaned, ready to be viewed in any way a genome asks."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from threadpoolctl import threadpool_limits

from evosearch.digest import digest, listed
from evosearch.errors import InputError
from evosearch.fits.lru import SizedLRU
from evosearch.genomes import Constraints, Design
from evosearch.signals.domain import Domain, Rows
from evosearch.signals.preparation.cleaning import Cleaning, fit_cleaning
from evosearch.splits import SIDES, Domains, Fold, Part, Split, make_split
from evosearch.study import Study
from evosearch.training.job import Inputs
from evosearch.views import RAW, Geometry, Viewed, ViewSpec, compute_view
from evosearch.views.cache import load_view, store_view, views_code
from evosearch.views.registry import SHIPPED, column_channels, column_rotations
from evosearch.views.selection import separation, strongest

BOTH = "both"  # the side of a fit that pools the domains
VIEW_BYTES = 512 << 20
WORTH_CACHING = 0.2  # seconds
UNLABELLED = (
    'validation.align_on = "unlabelled" lets alignment read all of each subject\'s signal, test '
    "windows included, though never their labels. A new subject will need such data too."
)


@dataclass(frozen=True, eq=False)
class StudyData:
    """All that a study's fits read: both domains, their split, and their views.

    `digests` name the data as it was loaded. A copy with altered signals has a `variant` name,
    which keeps its fits apart from the others.
    """

    study: Study
    domains: Domains
    split: Split
    cleanings: Mapping[str, Cleaning]
    digests: Mapping[str, str]
    variant: str = ""
    cache: SizedLRU[Any] = field(default_factory=lambda: SizedLRU(VIEW_BYTES))

    @classmethod
    def prepare(cls, study: Study, source: Domain, target: Domain) -> Self:
        """Split the domains and then clean them, so that cleaning never reads test windows."""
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

    @classmethod
    def unsplit(cls, study: Study, domain: Domain) -> Self:
        """Wrap one domain that is all training data, for a fit outside any run."""
        part = Part(np.arange(len(domain)))
        whole = Fold("whole", part, part)
        return cls(
            study, dict.fromkeys(SIDES, domain), Split((whole,), (whole,), whole, {}), {}, {}
        )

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
        if self.study.validation.align_on == "unlabelled":
            found.append(UNLABELLED)
        return list(dict.fromkeys(found))

    @property
    def source_offset(self) -> int:
        """The row of the first source window in the inputs of both domains."""
        return len(self.domains["target"])

    def inputs(self, side: str, spec: ViewSpec) -> Inputs:
        """Give a view of one domain, or of "both": the target's windows and then the source's."""
        if side != BOTH:
            domain, geometry = self.domains[side], getattr(self.constraints, side)
            return Inputs(
                self._view_key(side, spec),
                self.viewed(side, spec).data,
                domain.labels,
                domain.starts if spec.name == RAW else None,
                column_channels(spec.name, geometry),
                column_rotations(spec.name, geometry) if geometry.ring else None,
            )
        key = digest([self._view_key(side, spec) for side in SIDES])
        if (both := self.cache.get(key)) is None:
            source, target = (self.inputs(side, spec) for side in SIDES)
            starts = np.r_[self.domains["target"].starts, self.domains["source"].starts]
            starts[self.source_offset :] += len(target.data)
            both = replace(
                target,
                key=key,
                data=np.concatenate([target.data, source.data]),
                labels=np.r_[target.labels, source.labels],
                starts=starts if spec.name == RAW else None,
                rotations=None if source.rotations is None else target.rotations,
            )
            self.cache.put(key, both, both.data.nbytes)
        return both

    def viewed(self, side: str, spec: ViewSpec) -> Viewed:
        """Compute a view of one domain, unless it is in memory or in the cache on disk."""
        key = self._view_key(side, spec)
        # A user's view can be edited under the same name, so only the package's own go to disk.
        on_disk = spec.name in SHIPPED and bool(self.digests) and not self.variant
        viewed = self.cache.get(key) or (load_view(key) if on_disk else None)
        if viewed is None:
            began = time.perf_counter()
            with threadpool_limits(1):  # the same sums whatever the number of cores
                viewed = self._compute(side, spec)
            if on_disk and time.perf_counter() - began > WORTH_CACHING:
                store_view(key, viewed)
        self.cache.put(key, viewed, viewed.data.nbytes)
        return viewed

    def columns(self, design: Design, side: str, fold: Fold) -> Rows | None:
        """Select the features that separate the classes best in both domains together.

        Where the domains' features differ, each domain selects its own.
        """
        keep = design.blueprints[side].keep
        if not keep:
            return None
        alike = len({blueprint.shape for blueprint in design.blueprints.values()}) == 1
        sides = SIDES if alike else (side,)
        key = (design.view, self.variant, sides, fold.selection_key)
        if (scores := self.cache.get(key)) is None:
            views = ((self.inputs(s, design.view), fold.selection[s]) for s in sides)
            scores = np.sum([separation(v.data[rows], v.labels[rows]) for v, rows in views], axis=0)
            self.cache.put(key, scores, scores.nbytes)
        return strongest(scores, keep)

    @cached_property
    def _contents(self) -> Mapping[str, str]:
        geometry = "windowed tabular ring mains"
        return {
            side: digest(_digest(d), listed(getattr(self.constraints, side), geometry))
            + digest(self.reference(side))
            for side, d in self.domains.items()
        }

    def _view_key(self, side: str, spec: ViewSpec) -> str:
        view = listed(spec, "name band alignment")
        return digest(views_code(), self._contents[side], self.variant, view)

    def _compute(self, side: str, spec: ViewSpec) -> Viewed:
        mains = self.study.features.mains
        return compute_view(self.domains[side], spec, mains, self.reference(side))

    def reference(self, side: str) -> Rows:
        """The windows whose signal alignment may read."""
        if self.study.validation.align_on == "unlabelled":
            return np.arange(len(self.domains[side]))
        return self.split.whole.part(side).train

    def _check_references(self) -> None:
        for side, domain in self.domains.items():
            for subject in np.setdiff1d(domain.subjects, domain.subjects[self.reference(side)]):
                raise InputError(
                    f'validation.align_on = "training" needs training data of every subject, and '
                    f"the {side} subject '{subject}' is held out whole. Set it to \"unlabelled\" "
                    'to align such subjects on their unlabelled data, or to "nothing".'
                )


def _digest(domain: Domain) -> str:
    people = [(origin.subject, origin.session) for origin in domain.origins]
    windows = (domain.edges, domain.starts, domain.length, domain.labels, domain.recording)
    return digest(domain.signal, windows, domain.rate, domain.channels, domain.classes, people)

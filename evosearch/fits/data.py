"""Two domains, split and cleaned, ready to be viewed in any way a genome asks."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from evosearch.compute import granted_cpus
from evosearch.digest import digest, listed
from evosearch.errors import InputError
from evosearch.genomes import Constraints, Design
from evosearch.lru import SizedLRU
from evosearch.signals.domain import Domain, Rows
from evosearch.signals.preparation.cleaning import Cleaning, fit_cleaning
from evosearch.splits import SIDES, Domains, Fold, Part, Split, make_split
from evosearch.study import Study
from evosearch.threads import fixed_sums
from evosearch.training.job import Inputs
from evosearch.views import (
    RAW,
    VIEWS,
    Geometry,
    State,
    Viewed,
    ViewSpec,
    align_features,
    compute_view,
    fit_view,
)
from evosearch.views.cache import load_view, store_view, views_code
from evosearch.views.registry import SHIPPED, column_channels, column_rotations
from evosearch.views.selection import separation, strongest

BOTH = "both"  # the side of a fit that pools the domains
VIEW_BYTES = 640 << 20
QUICK_ALIGNMENTS = ("centre", "standardise")  # applied to finished features, and never stored
WORTH_CACHING = 0.1  # seconds
VIEW_THREADS = 8  # at most, since they share the interpreter's lock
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
    stored_state: State | None = None  # an exported model's view, which is not fitted again

    @classmethod
    def prepare(cls, study: Study, source: Domain, target: Domain) -> Self:
        """Split the domains and then clean them, so that cleaning never reads test windows."""
        loaded = {"source": source, "target": target}
        split = make_split(loaded, study.validation, study.seed)
        cleanings = {}
        for side, domain in loaded.items():
            if len(rows := split.whole.part(side).train):
                cleanings[side] = fit_cleaning(domain, rows, study.domain(side))
            else:
                _check_alike(source, target)
                cleanings[side] = cleanings["source"]
        domains = {side: cleanings[side].apply(loaded[side]) for side in SIDES}
        return cls(study, domains, split, cleanings, {s: _digest(d) for s, d in loaded.items()})

    @classmethod
    def unsplit(cls, study: Study, domain: Domain, state: State | None = None) -> Self:
        """Wrap one domain that is all training data, for a fit outside any run."""
        part = Part(np.arange(len(domain)))
        whole = Fold("whole", part, part)
        split = Split((whole,), (whole,), whole, {}, dict.fromkeys(SIDES, part.train))
        return cls(study, dict.fromkeys(SIDES, domain), split, {}, {}, stored_state=state)

    @cached_property
    def constraints(self) -> Constraints:
        """What a genome must fit, without any limit on its size."""
        source, target = (Geometry.of(self.domains[s], self.study.features.mains) for s in SIDES)
        return Constraints(
            source,
            target,
            aligns=self.study.validation.align_on != "nothing",
            has_source=self.study.transfers,
            per_subject=self.split.per_subject,
            calibrates=self.study.validation.calibrates,
        )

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

    def inputs(self, side: str, spec: ViewSpec, fold: Fold | None = None) -> Inputs:
        """Give a view of one domain, or of "both": the target's windows and then the source's.

        A view that is fitted on labels differs from fold to fold. Without a `fold`, it is the one
        that the exported model reads.
        """
        if side != BOTH:
            domain, geometry = self.domains[side], getattr(self.constraints, side)
            return Inputs(
                self._view_key(side, spec, fold),
                self.viewed(side, spec, fold).data,
                domain.labels,
                domain.starts if spec.name == RAW else None,
                column_channels(spec.name, geometry),
                column_rotations(spec.name, geometry) if geometry.ring else None,
            )
        key = digest([self._view_key(side, spec, fold) for side in SIDES])
        if (both := self.cache.get(key)) is None:
            source, target = (self.inputs(side, spec, fold) for side in SIDES)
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
            # Each domain's own view becomes a part of this array, and its copy is freed.
            for own, part in zip(SIDES[::-1], np.split(both.data, [len(target.data)]), strict=True):
                if viewed := self.cache.get(name := self._view_key(own, spec, fold)):
                    self.cache.put(name, replace(viewed, data=part), part.nbytes)
            self.cache.put(key, both, both.data.nbytes)
        return both

    def viewed(self, side: str, spec: ViewSpec, fold: Fold | None = None) -> Viewed:
        """Compute a view of one domain, unless it is in memory or in the cache on disk."""
        key = self._view_key(side, spec, fold)
        # A user's view can be edited under the same name, so only the package's own go to disk.
        on_disk = _is_shipped(spec) and bool(self.digests)
        on_disk = on_disk and not self.variant and spec.alignment not in QUICK_ALIGNMENTS
        viewed = self.cache.get(key) or (load_view(key) if on_disk else None)
        if viewed is None:
            began = time.perf_counter()
            with fixed_sums(self._threads(spec)):
                viewed = self._compute(side, spec, fold)
            if on_disk and time.perf_counter() - began > WORTH_CACHING:
                store_view(key, viewed)
        self.cache.put(key, viewed, viewed.data.nbytes)
        return viewed

    def view_state(self, side: str, spec: ViewSpec, fold: Fold | None = None) -> State:
        """Give what the view learns from training windows, such as spatial filters."""
        if self.stored_state is not None:
            return self.stored_state
        if not (fitted_on := self._fitted_on(side, spec, fold)):
            return {}
        spec = spec if spec.alignment == "euclidean" else replace(spec, alignment="none")
        (side, rows), mains = fitted_on, self.study.features.mains
        key = ("state", spec, side, digest(rows))
        if (state := self.cache.get(key)) is None:
            with fixed_sums(self._threads(spec)):
                state = fit_view(self.domains[side], spec, mains, rows, self.split.references[side])
            self.cache.put(key, state, sum(array.nbytes for array in state.values()))
        return dict(state)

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
            scores = np.zeros(design.blueprints[side].shape[0])
            for own in sides:
                if len(rows := fold.selection[own]):
                    inputs = self.inputs(fold.domain(own), design.view, fold)
                    scores += separation(inputs.data[rows], inputs.labels[rows])
            self.cache.put(key, scores, scores.nbytes)
        return strongest(scores, keep)

    @cached_property
    def _contents(self) -> Mapping[str, str]:
        geometry = "windowed tabular ring mains"
        return {
            side: digest(_digest(d), listed(getattr(self.constraints, side), geometry))
            + digest(self.split.references[side])
            for side, d in self.domains.items()
        }

    def _threads(self, spec: ViewSpec) -> int:
        """Count the threads for a view: as many as workers, who would otherwise wait for it."""
        workers = self.study.compute.workers
        if workers == 0 or not _is_shipped(spec):
            return 1  # a user's view need not be safe in threads
        return min(workers or VIEW_THREADS, VIEW_THREADS, granted_cpus())

    def _fitted_on(self, side: str, spec: ViewSpec, fold: Fold | None) -> tuple[str, Rows] | None:
        """Find the windows that a view is fitted on: the target's training windows where it can.

        Domains with windows of one form share the fitted view, so that their features agree.
        """
        if spec.name == RAW or VIEWS[spec.name].fit is None or self.domains[side].tabular:
            return None
        fold = fold if fold and VIEWS[spec.name].supervised else self.split.whole
        if (side == "target" or self.constraints.same_windows) and len(fold.selection["target"]):
            return fold.domain("target"), fold.selection["target"]
        return "source", fold.selection["source"]

    def _view_key(self, side: str, spec: ViewSpec, fold: Fold | None) -> str:
        view, fitted_on = listed(spec, "name band alignment"), self._fitted_on(side, spec, fold)
        state = fitted_on and (self._contents[fitted_on[0]], fitted_on[1])
        return digest(views_code(), self._contents[side], self.variant, view, state)

    def _compute(self, side: str, spec: ViewSpec, fold: Fold | None) -> Viewed:
        domain, reference = self.domains[side], self.split.references[side]
        if spec.alignment in QUICK_ALIGNMENTS and spec.name != RAW:
            plain = self.viewed(side, replace(spec, alignment="none"), fold)
            return align_features(plain, domain, spec.alignment, reference)
        state = self.view_state(side, spec, fold)
        return compute_view(domain, spec, self.study.features.mains, reference, state=state)


def _is_shipped(spec: ViewSpec) -> bool:
    return SHIPPED.get(spec.name) is VIEWS.get(spec.name)


def _check_alike(source: Domain, target: Domain) -> None:
    for what, name in (("classes",) * 2, ("channels",) * 2, ("rate",) * 2, ("windows", "length")):
        if getattr(source, name) != getattr(target, name):
            raise InputError(
                "With validation.calibration = 0 the source's model is used as it is, and the "
                f"domains differ in their {what}. Make them alike, or give some calibration data."
            )


def _digest(domain: Domain) -> str:
    people = [(origin.subject, origin.session) for origin in domain.origins]
    windows = (domain.edges, domain.starts, domain.length, domain.labels, domain.recording)
    return digest(domain.signal, windows, domain.rate, domain.channels, domain.classes, people)

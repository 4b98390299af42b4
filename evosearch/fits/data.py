"""Two domains, split and cleaned, and the tasks that transform them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from evosearch.digest import digest, listed
from evosearch.errors import InputError
from evosearch.genomes import Constraints
from evosearch.lru import SizedLRU
from evosearch.signals.domain import Domain, Rows
from evosearch.signals.preparation.cleaning import Cleaning, fit_cleaning
from evosearch.splits import SIDES, Domains, Fold, Part, Split, make_split
from evosearch.study import Study
from evosearch.tasks import KEPT_BYTES, Task, kept_bytes
from evosearch.views import RAW, VIEWS, Geometry, State, Transform, View, Viewed, view_shape
from evosearch.views.cache import cache_file, through_cache, views_code
from evosearch.views.registry import SHIPPED, register_view

BOTH = "both"  # the side of a fit that pools the domains
UNLABELLED = (
    'validation.align_on = "unlabelled" lets alignment read all of each subject\'s signal, test '
    "windows included, though never their labels. A new subject will need such data too."
)


@dataclass(frozen=True, eq=False)
class StudyData:
    """All that a study's fits read: both domains, their split, and their transforms.

    `digests` name the data as it was loaded. A copy with altered signals has a `variant` name,
    which keeps its fits apart from the others.
    """

    study: Study
    domains: Domains
    split: Split
    cleanings: Mapping[str, Cleaning]
    digests: Mapping[str, str]
    variant: str = ""
    kept: SizedLRU[Any] = field(default_factory=lambda: SizedLRU(KEPT_BYTES))  # in this process
    states: Mapping[Transform, State] = field(default_factory=dict)  # that are not fitted again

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
    def unsplit(cls, study: Study, domain: Domain, states: Mapping[Transform, State] = {}) -> Self:
        """Wrap one domain that is all training data, for a fit outside any run."""
        part = Part(np.arange(len(domain)))
        whole = Fold("whole", part, part)
        split = Split((whole,), (whole,), whole, {}, dict.fromkeys(SIDES, part.train))
        return cls(study, dict.fromkeys(SIDES, domain), split, {}, {}, states=states)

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

    def transformed(self, side: str, transform: Transform, fold: Fold | None = None) -> Task:
        """Describe the task whose value is what a transform makes of one domain.

        A view that is fitted on labels differs from fold to fold. Without a `fold`, it is the one
        that the exported model reads.
        """
        return self._applied(
            side, transform, self.signals(side), self._state(side, transform, fold)
        )

    def viewed(self, side: str, transform: Transform, fold: Fold | None = None) -> Viewed:
        """Transform one domain in this process, as is done outside any run."""
        viewed: Viewed = self.transformed(side, transform, fold).value(self.kept)
        return viewed

    def signals(self, side: str) -> Task:
        """Describe one domain as a task that others can need."""
        return Task(self._contents[side], lambda: self.domains[side], local=True)

    def selection(self, fold: Fold, side: str, alike: bool) -> dict[str, Rows]:
        """Give the windows by which the features for a `side` are selected.

        They are those of both domains, if the domains' features are `alike`.
        """
        return {own: fold.selection[own] for own in (SIDES if alike else (side,))}

    @property
    def _mains(self) -> float:
        return self.study.features.mains

    @cached_property
    def _contents(self) -> Mapping[str, str]:
        geometry = "windowed tabular ring mains"
        return {
            side: digest(_digest(d), listed(getattr(self.constraints, side), geometry))
            + digest(self.split.references[side])
            for side, d in self.domains.items()
        }

    def _applied(self, side: str, transform: Transform, signals: Task, state: Task) -> Task:
        reference, view = self.split.references[side], _users_view(transform)
        key = digest(views_code(), signals.key, self.variant, vars(transform), state.key)
        centres = transform.alignment in ("centre", "standardise", "level")
        if centres and transform.name != RAW and self._is_kept_twice(side, transform):
            plain = self._applied(side, replace(transform, alignment="none"), signals, state)
            return Task(key, partial(transform.centred, reference=reference), (plain, signals))
        # A user's view can be edited under the same name, so only the package's own go to disk.
        on_disk = transform.name != RAW and not view and self.digests and not self.variant
        apply = partial(_apply, transform, view, self._mains, reference)
        path = cache_file(key) if on_disk else None
        return Task(key, partial(through_cache, path, apply), (signals, state))

    def _is_kept_twice(self, side: str, transform: Transform) -> bool:
        """Tell whether there is room for a view beside its centred copy."""
        domain, geometry = self.domains[side], getattr(self.constraints, side)
        size = 4 * len(domain) * math.prod(view_shape(transform.name, geometry))
        return 2 * size <= kept_bytes(domain.signal.nbytes)

    def _state(self, side: str, transform: Transform, fold: Fold | None) -> Task:
        """Describe the fitting of a view: on the target's training windows, where it can be.

        Domains with windows of one form share the fitted view, so that their features agree.
        """
        if self.states or not transform.fitted or self.domains[side].tabular:
            state = self.states.get(transform.for_fitting, {})
            return Task(digest(dict(state)), lambda: state, local=True)
        fold = fold if fold and transform.supervised else self.split.whole
        shares = side == "target" or self.constraints.same_windows
        part = "target" if shares and len(fold.selection["target"]) else "source"
        side, rows = fold.domain(part), fold.selection[part]
        transform = transform.for_fitting
        given = (transform, _users_view(transform), self._mains, rows, self.split.references[side])
        key = digest("state", self._contents[side], vars(transform), rows)
        return Task(key, partial(_fit, *given), (self.signals(side),))


def _users_view(transform: Transform) -> View | None:
    """Give a view that must travel with its task, since no worker has it."""
    view = VIEWS.get(transform.name)
    return None if view is SHIPPED.get(transform.name) else view


def _fit(
    transform: Transform,
    view: View | None,
    mains: float,
    rows: Rows,
    reference: Rows,
    domain: Domain,
) -> State:
    if view:
        register_view(transform.name, view)
    return transform.fit(domain, mains, rows, reference)


def _apply(
    transform: Transform,
    view: View | None,
    mains: float,
    reference: Rows,
    domain: Domain,
    state: State,
) -> Viewed:
    if view:
        register_view(transform.name, view)
    return transform.apply(domain, mains, reference, state=state)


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
    facts = (domain.rate, domain.channels, domain.classes, people, *["causal"] * domain.causal)
    return digest(domain.signal, windows, *facts)

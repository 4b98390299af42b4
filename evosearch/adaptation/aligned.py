"""A study's data after a method's denoising and alignment, ready for ordinary fits."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from evosearch.adaptation.maps import Map, fit_maps
from evosearch.adaptation.settings import AdaptationSettings
from evosearch.adaptation.signals import denoised, whitened
from evosearch.digest import digest, listed
from evosearch.fits import StudyData
from evosearch.genomes import Design
from evosearch.signals.domain import Domain, Floats, Rows
from evosearch.splits import SIDES, Fold
from evosearch.tasks import Task
from evosearch.views import Transform, Viewed
from evosearch.views.band import filter_band
from evosearch.views.selection import separation, strongest

MOST_SAMPLES = 1 << 18  # of a raw signal, to fit a map on


@dataclass(frozen=True, eq=False, kw_only=True)
class AlignedData(StudyData):
    """The data as one method aligns it. A linear map is fitted for one `fold`'s target."""

    design: Design
    settings: AdaptationSettings
    alignment: str
    fold: Fold | None

    @classmethod
    def of(
        cls,
        data: StudyData,
        design: Design,
        settings: AdaptationSettings,
        alignment: str,
        fold: Fold | None = None,
    ) -> "AlignedData":
        """Describe the aligned data. Nothing is computed until a fit needs it."""
        fold = None if alignment in ("none", "euclidean") else fold
        mapped = fold and (fold.name, settings.dimensions, design.genome.keep)
        variant = f"{alignment} {settings.denoise} {mapped}"
        shared = listed(data, "study domains split cleanings digests kept")
        return cls(
            **shared,
            variant=variant,
            design=design,
            settings=settings,
            alignment=alignment,
            fold=fold,
        )

    def selection(self, fold: Fold, side: str, alike: bool) -> dict[str, Rows]:
        """Select features by the source's labels alone, or by the target's where it has none."""
        side = "source" if len(fold.source.train) else "target"
        return {side: fold.part(side).train}

    def transformed(self, side: str, transform: Transform, fold: Fold | None = None) -> Task:
        if self.fold:
            return self._mapped(side, transform, self.fold)
        euclidean, plain = self.alignment == "euclidean", self.signals(side)
        given = (self.settings.denoise, transform.band, self.split.references[side], euclidean)
        key = digest(plain.key, self.variant, transform.band)
        signals = Task(key, partial(_prepared, *given), (plain,))
        rest = replace(transform, band="all") if euclidean else transform
        return self._applied(side, rest, signals, self._state(side, transform, None))

    def _mapped(self, side: str, transform: Transform, fold: Fold) -> Task:
        unmapped = self.of(self, self.design, self.settings, "none")
        views = tuple(unmapped.transformed(own, transform) for own in SIDES)
        branch = self.design.blueprints[side].branches[self.design.transforms.index(transform)]
        target = fold.target.train  # its test windows are read only if the study allows it
        if self.study.validation.align_on == "unlabelled":
            target = np.union1d(target, fold.target.test)
        given = (self.alignment, self.settings.dimensions, branch.keep, fold.source.train, target)
        maps = Task(digest([view.key for view in views], given), partial(_maps, *given), views)
        place = SIDES.index(side)
        return Task(digest(maps.key, side), partial(_through_map, place), (maps, views[place]))


def _prepared(denoise: int, band: str, reference: Rows, euclidean: bool, domain: Domain) -> Domain:
    domain = denoised(domain, denoise) if denoise else domain
    return whitened(filter_band(domain, band), reference) if euclidean else domain


def _maps(
    alignment: str,
    dimensions: int | None,
    keep: int,
    source_rows: Rows,
    target_rows: Rows,
    source: Viewed,
    target: Viewed,
) -> tuple[Rows, list[Map]]:
    """Give the columns that the network will select, and each domain's map of them."""
    columns = np.arange(source.data.shape[-1])
    if keep:
        columns = strongest(separation(source.take(source_rows), source.labels[source_rows]), keep)
    xs, xt = _sample(source, source_rows), _sample(target, target_rows)
    return columns, list(fit_maps(alignment, xs[:, columns], xt[:, columns], dimensions))


def _through_map(place: int, maps: tuple[Rows, list[Map]], viewed: Viewed) -> Viewed:
    """Map the selected columns. The others become zero, so that no fit selects them."""
    (columns, each), data = maps, np.zeros_like(viewed.data)
    rows, mapped = (own.reshape(-1, own.shape[-1]) for own in (viewed.data, data))
    mapped[:, columns] = each[place](rows[:, columns])
    return replace(viewed, data=data)


def _sample(viewed: Viewed, rows: Rows) -> Floats:
    """Give the values that a map is fitted on. A raw signal has each sample as a row."""
    if viewed.starts is not None:
        rows = rows[:: max(1, len(rows) * viewed.length // MOST_SAMPLES)]
        rows = np.unique(viewed.starts[rows, None] + np.arange(viewed.length))
    return viewed.data[rows].reshape(-1, viewed.data.shape[-1])

"""A study's data after a method's denoising and alignment, ready for ordinary fits."""

from dataclasses import dataclass, field, replace

import numpy as np

from evosearch.adaptation.maps import Map, fit_maps
from evosearch.adaptation.settings import AdaptationSettings
from evosearch.adaptation.signals import denoised, whitened
from evosearch.digest import listed
from evosearch.fits import StudyData
from evosearch.genomes import Design
from evosearch.signals.domain import Floats, Rows
from evosearch.splits import SIDES, Fold
from evosearch.views import RAW, Viewed, ViewSpec, compute_view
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
    maps: list[Map] = field(default_factory=list)  # filled at first use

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
        shared = listed(data, "study domains split cleanings digests cache")
        return cls(
            **shared,
            variant=variant,
            design=design,
            settings=settings,
            alignment=alignment,
            fold=fold,
        )

    def columns(self, design: Design, side: str, fold: Fold) -> Rows | None:
        """Select features by the source's labels alone, or by the target's where it has none."""
        if not (keep := design.blueprints[side].keep):
            return None
        side = "source" if len(fold.source.train) else "target"
        inputs, rows = self._unmapped().inputs(side, design.view), fold.part(side).train
        return strongest(separation(inputs.data[rows], inputs.labels[rows]), keep)

    def _unmapped(self) -> StudyData:
        return self.of(self, self.design, self.settings, "none") if self.fold else self

    def _compute(self, side: str, spec: ViewSpec, fold: Fold | None) -> Viewed:
        if self.fold:
            return self._mapped(side, spec, self.fold)
        domain, reference = self.domains[side], self.split.references[side]
        if self.settings.denoise:
            domain = denoised(domain, self.settings.denoise)
        if self.alignment == "euclidean":
            domain = whitened(filter_band(domain, spec.band), reference)
            spec = replace(spec, band="all")
        state = self.view_state(side, self.design.view)
        return compute_view(domain, spec, self.study.features.mains, reference, state=state)

    def _mapped(self, side: str, spec: ViewSpec, fold: Fold) -> Viewed:
        kept = self.columns(self.design, side, fold)
        columns = slice(None) if kept is None else kept
        if not self.maps:
            target = fold.target.train  # its test windows are read only if the study allows it
            if self.study.validation.align_on == "unlabelled":
                target = np.union1d(target, fold.target.test)
            xs, xt = self._sample("source", fold.source.train), self._sample("target", target)
            self.maps.extend(
                fit_maps(self.alignment, xs[:, columns], xt[:, columns], self.settings.dimensions)
            )
        values = self._unmapped().viewed(side, spec).data.copy()
        values[:, columns] = self.maps[SIDES.index(side)](values[:, columns])
        return Viewed(values, {})

    def _sample(self, side: str, rows: Rows) -> Floats:
        """Give the values that a map is fitted on. A raw signal has each sample as a row."""
        domain, spec = self.domains[side], self.design.view
        if spec.name == RAW:
            rows = rows[:: max(1, len(rows) * domain.length // MOST_SAMPLES)]
            rows = np.unique(domain.starts[rows, None] + np.arange(domain.length))
        return self._unmapped().viewed(side, spec).data[rows]

"""Both domains as one input for a network, aligned for one target at a time."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from evosearch.adaptation.maps import Map, fit_maps
from evosearch.adaptation.settings import AdaptationSettings
from evosearch.adaptation.signals import denoised, whitened
from evosearch.digest import digest
from evosearch.fits import StudyData
from evosearch.fits.lru import SizedLRU
from evosearch.genomes import Design
from evosearch.signals.domain import Floats, Rows
from evosearch.splits import SIDES, Fold
from evosearch.training.job import Inputs
from evosearch.views import RAW, compute_view
from evosearch.views.band import filter_band
from evosearch.views.registry import column_channels, column_rotations
from evosearch.views.selection import separation, strongest

ALIGNED_BYTES = 512 << 20
MOST_SAMPLES = 1 << 18  # of a raw signal, to fit a map on


def source_rows(fold: Fold) -> Rows:
    """Nothing stops early here, so the source's validation windows train too."""
    return np.union1d(fold.source.train, fold.source.valid)


class Pool:
    """The target's windows come first, and so keep their numbers. Nothing is computed unasked."""

    def __init__(
        self, data: StudyData, design: Design, settings: AdaptationSettings, alignment: str
    ) -> None:
        self._data, self._design, self._settings = data, design, settings
        self._alignment = alignment
        self._raw = design.view.name == RAW
        self._plain: Inputs | None = None
        self._maps: dict[Fold, list[Map]] = {}
        self._aligned: SizedLRU[Inputs] = SizedLRU(ALIGNED_BYTES)
        self.offset = len(data.domains["target"])  # of the source's windows

    def key(self, fold: Fold | None = None) -> str:
        """Names the content of `inputs`."""
        mapped = fold and self._mapped and (fold.name, self._settings.dimensions)
        about = (self._design.view, self._design.genome.keep, self._settings.denoise)
        return digest("adapted", self._data.digests, about, self._alignment, mapped or None)

    def inputs(self, fold: Fold) -> Inputs:
        if not self._mapped:
            return self._view()
        if (found := self._aligned.get(fold)) is None:
            with threadpool_limits(1):
                found = self._align(fold)
            self._aligned.put(fold, found, found.data.nbytes)
        return found

    def columns(self, rows: Rows) -> Rows | None:
        """The features that the genome keeps, by the labels of these windows alone."""
        if not (keep := self._design.blueprints["target"].keep):
            return None
        plain = self._view()
        return strongest(separation(plain.data[rows], plain.labels[rows]), keep)

    @property
    def _mapped(self) -> bool:
        return self._alignment not in ("none", "euclidean")

    def _view(self) -> Inputs:
        if self._plain is None:
            source, target = (self._data.domains[side] for side in SIDES)
            name, geometry = self._design.view.name, self._data.constraints.target
            with threadpool_limits(1):
                data = np.concatenate([self._side("target"), self._side("source")])
            self._plain = Inputs(
                self.key(),
                data,
                np.r_[target.labels, source.labels],
                np.r_[target.starts, source.starts + len(target.signal)] if self._raw else None,
                column_channels(name, geometry),
                column_rotations(name, geometry) if target.ring and source.ring else None,
            )
        return self._plain

    def _side(self, side: str) -> Floats:
        domain, spec = self._data.domains[side], self._design.view
        reference = self._readable(side, self._data.split.whole)
        if self._settings.denoise:
            domain = denoised(domain, self._settings.denoise)
        if self._alignment == "euclidean":
            domain = whitened(filter_band(domain, spec.band), reference)
            spec = replace(spec, band="all")
        return compute_view(domain, spec, self._data.study.features.mains, reference).data

    def _readable(self, side: str, fold: Fold) -> Rows:
        """The windows whose signal an alignment may read: test windows only if the study says."""
        part = fold.part(side)
        if self._data.study.validation.align_on != "unlabelled":
            return part.train
        if fold is self._data.split.whole:
            return np.arange(len(self._data.domains[side]))
        return np.union1d(part.train, part.test)

    def _align(self, fold: Fold) -> Inputs:
        plain, source = self._view(), source_rows(fold) + self.offset
        kept = self.columns(source)
        columns = slice(None) if kept is None else kept
        if fold not in self._maps:
            both = (source, self._readable("target", fold))
            xs, xt = (plain.data[self._samples(plain, rows)][:, columns] for rows in both)
            self._maps[fold] = fit_maps(self._alignment, xs, xt, self._settings.dimensions)
        cut = len(self._data.domains["target"].signal) if self._raw else self.offset
        data = plain.data.copy()
        for part, mapping in zip((data[cut:], data[:cut]), self._maps[fold], strict=True):
            part[:, columns] = mapping(part[:, columns])
        return replace(plain, key=self.key(fold), data=data)

    def _samples(self, plain: Inputs, rows: Rows) -> Rows:
        """A raw signal is aligned across its channels, with each sample as a row."""
        if plain.starts is None:
            return rows
        length = self._data.domains["target"].length
        rows = rows[:: max(1, len(rows) * length // MOST_SAMPLES)]
        return np.unique(plain.starts[rows, None] + np.arange(length))

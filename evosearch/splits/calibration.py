"""Cuts one subject's windows, in order of time, into calibration, validation and test."""

from dataclasses import dataclass

import numpy as np

from evosearch.signals.domain import Domain, Rows
from evosearch.splits.assign_groups import blocks
from evosearch.splits.purge import Timeline
from evosearch.splits.split import Part, no_rows
from evosearch.study.settings import ValidationSettings

SEARCH_SHARE = 0.75  # of the calibration data, where nothing is left over to validate on
SNAP = 0.05  # a cut this near the end of a recording, as a share of the class, moves to it


@dataclass(frozen=True)
class SubjectCutter:
    """Applies a study's rules for calibration and test to any subject of one domain."""

    domain: Domain
    side: str
    settings: ValidationSettings
    timeline: Timeline

    def cut(self, rows: Rows) -> tuple[Part, Part]:
        """Cut one subject's windows into its part in the search and its part in the benchmark."""
        rest, test = self._set_test_aside(rows)
        rest = self.timeline.clear_of(self.side, rest, {self.side: test})
        train = calibration = self.calibration(rest)
        if len(calibration) == len(rest):
            train = first_share(self.domain, rest, SEARCH_SHARE)[0]
        valid = self.timeline.clear_of(self.side, np.setdiff1d(rest, train), {self.side: train})
        return Part(train, valid), Part(calibration, test=test)

    def calibration(self, rows: Rows) -> Rows:
        """Take the study's amount of calibration data from the start of each class in `rows`."""
        domain, settings = self.domain, self.settings
        if settings.calibration_trials:
            return rows[self._trials_so_far(rows) <= settings.calibration_trials]
        if settings.calibration_seconds:
            most = max(round(settings.calibration_seconds * domain.rate), domain.length)
            return rows[self._samples_so_far(rows) <= most]
        if settings.calibration == 0:
            return no_rows()
        if settings.calibration == 1:
            return rows
        return first_share(domain, rows, settings.calibration)[0]

    def _set_test_aside(self, rows: Rows) -> tuple[Rows, Rows]:
        domain, settings = self.domain, self.settings
        if settings.test_sessions:
            tested = np.isin(domain.sessions[rows], settings.test_sessions)
        elif settings.test_block:
            number, count = settings.test_block
            tested = np.zeros(len(rows), bool)
            for own in _each_class(domain, rows):
                tested[own] = blocks(len(own), [1 / count] * count) == number - 1
        else:
            return first_share(domain, rows, 1 - settings.test_fraction)
        return rows[~tested], rows[tested]

    def _trials_so_far(self, rows: Rows) -> Rows:
        """Number each window's trial within its class. Unbroken signal of one class is a trial."""
        trials = self.domain.stretch[rows] if self.domain.windowed else rows
        numbers = np.zeros(len(rows), np.int64)
        for own in _each_class(self.domain, rows):
            numbers[own] = 1 + np.unique(trials[own], return_inverse=True)[1]
        return numbers

    def _samples_so_far(self, rows: Rows) -> Rows:
        """Count the samples of each window's class up to its end. An overlap counts once."""
        length = self.domain.length
        samples = np.zeros(len(rows), np.int64)
        for own in _each_class(self.domain, rows):
            steps = np.diff(self.domain.starts[rows[own]], prepend=-length)
            samples[own] = np.minimum(steps, length).cumsum()
        return samples


def first_share(domain: Domain, rows: Rows, share: float) -> tuple[Rows, Rows]:
    """Separate the first share of each class, and at least one window of it, from the rest."""
    early = np.zeros(len(rows), bool)
    for own in _each_class(domain, rows):
        count = max(1, int(np.count_nonzero(blocks(len(own), (share, 1 - share)) == 0)))
        ends = np.flatnonzero(np.diff(domain.recording[rows[own]])) + 1
        if len(ends) and np.abs(ends - count).min() <= SNAP * len(own):
            count = ends[np.abs(ends - count).argmin()]
        early[own[:count]] = True
    return rows[early], rows[~early]


def rows_by_subject(domain: Domain) -> dict[str, Rows]:
    """Each subject's windows, with the subjects in the order of the data."""
    subjects = domain.subjects
    return {name: np.flatnonzero(subjects == name) for name in dict.fromkeys(subjects.tolist())}


def _each_class(domain: Domain, rows: Rows) -> list[Rows]:
    """The places in `rows` of each class that they hold."""
    labels = domain.labels[rows]
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]

"""Finds the source subjects that resemble a target subject (Cooney et al. 2019)."""

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.domain import Domain, Rows


def correlated_rows(
    source: Domain, readable: Rows, others: Rows, target: Domain, calibration: Rows
) -> Rows:
    """Keep those of `others` whose subject correlates positively with the calibration data.

    The paper correlates each subject's whole data. Here no test window is read on either side.
    """
    if (source.channels, source.length) != (target.channels, target.length):
        raise InputError(
            'validation.source_subjects = "correlated" compares signals, so both domains need the '
            'same channels and window length. Set `channels` and `resample` alike, or use "all".'
        )
    theirs = _signature(target, calibration)
    subjects = source.subjects
    alike = [
        subject
        for subject in np.unique(subjects[readable])
        if _signature(source, readable[subjects[readable] == subject]) @ theirs > 0
    ]
    return others[np.isin(subjects[others], alike)]


def _signature(domain: Domain, rows: Rows) -> np.ndarray:
    """Summarise windows as a centred vector, whose product with another has the sign of their r.

    Trials are locked to an event and so have a mean waveform; sliding windows have only power.
    """
    windows = domain.windows(rows[:: max(1, len(rows) // 1000)])
    if domain.windowed:
        values = np.log(windows.var(-1).mean(0) + np.finfo(np.float32).tiny)
    else:
        mean = windows.mean(0)
        values = (mean if domain.tabular else mean - mean.mean(-1, keepdims=True)).ravel()
    return values.astype(np.float64) - values.mean()

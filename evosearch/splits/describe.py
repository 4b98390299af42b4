"""Describes what a per-subject split does with one subject's data."""

from typing import Any

import numpy as np

from evosearch.errors import InputError, suggest
from evosearch.signals.domain import Domain, Rows
from evosearch.splits.split import Domains, Split, no_rows


def describe_subject(domains: Domains, split: Split, name: str | None) -> dict[str, Any] | None:
    """Say which windows calibrate, validate and test a subject, and which it is pre-trained on.

    Without a `name` it is the first tested subject. A grouped split gives None.
    """
    if not split.per_subject:
        return None
    finals = {fold.name: fold for fold in split.finals}
    name = split.finals[0].name if name is None else name
    if name not in finals:
        raise InputError(f"No tested subject is named '{name}'. {suggest(name, finals)}")
    source, target, final = domains["source"], domains["target"], finals[name]
    own_folds = (fold for fold in split.folds if fold.name == name and not fold.rehearsal)
    valid = next((fold.target.valid for fold in own_folds), no_rows())
    pretraining = final.source.train
    is_own = source.subjects[pretraining] == name
    return {
        "name": name,
        "calibration": _describe(target, final.target.train),
        "validation": _describe(target, valid),
        "validates_within_calibration": bool(np.isin(valid, final.target.train).any()),
        "test": _describe(target, final.target.test),
        "own_source": _describe(source, pretraining[is_own]),
        "other_source": _describe(source, pretraining[~is_own]),
    }


def _describe(domain: Domain, rows: Rows) -> dict[str, Any]:
    steps = np.diff(np.sort(domain.starts[rows]), prepend=-domain.length)
    counts = np.bincount(domain.labels[rows], minlength=len(domain.classes))
    origins = [domain.origins[i] for i in np.unique(domain.recording[rows])]
    return {
        "windows": len(rows),
        "seconds": round(float(np.minimum(steps, domain.length).sum() / domain.rate), 2),
        "classes": dict(zip(domain.classes, counts.tolist(), strict=True)),
        "subjects": sorted({origin.subject for origin in origins} - {""}),
        "sessions": sorted({origin.session for origin in origins} - {""}),
        "recordings": [origin.name for origin in origins],
    }

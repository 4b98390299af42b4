"""Simulated people with two sessions of separate trials, and splits of them."""

from dataclasses import replace

import numpy as np

from evosearch.splits import make_split
from evosearch.study.settings import ValidationSettings
from tests.support import domain_of


def people(name, subjects, trials=6, sessions=("day1", "day2"), lacks=lambda *_: False):
    """Noise in the classes a, b and c. `lacks(subject, session, label)` leaves trials out."""
    rng = np.random.default_rng(list(name.encode()))
    kinds = [
        (subject, session, label)
        for subject in subjects
        for session in sessions
        for label in "abc" * trials
        if not lacks(subject, session, label)
    ]
    who, when, labels = zip(*kinds, strict=True)
    domain = domain_of(list(rng.normal(size=(len(kinds), 32, 4))), labels, who, name=name)
    origins = tuple(replace(o, session=s) for o, s in zip(domain.origins, when, strict=True))
    return replace(domain, origins=origins, windowed=False)


def split_people(source, target, **keys):
    settings = ValidationSettings(**{"protocol": "per-subject", "folds": 3, **keys})
    return make_split({"source": source, "target": target}, settings, 0)


def rehearsals(split):
    return [fold for fold in split.folds if fold.rehearsal]


def source_rows_read(split):
    """Every source window whose label the search reads."""
    parts = [fold.source for fold in split.folds] + [fold.target for fold in rehearsals(split)]
    return np.concatenate([rows for part in parts for rows in (part.train, part.valid)])

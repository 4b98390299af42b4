"""A run's windows as a table and an array, for models from outside."""

import numpy as np
import pandas as pd

from evosearch.errors import InputError, suggest
from evosearch.fits import StudyData
from evosearch.signals.domain import Rows
from evosearch.signals.names import as_labels
from evosearch.splits import SIDES
from evosearch.views import RAW, VIEWS, Transform


def describe_windows(data: StudyData, side: str, rows: Rows) -> pd.DataFrame:
    """Which windows these are, and their true labels."""
    domain = data.domains[side]
    recordings = np.array([origin.name for origin in domain.origins])
    return pd.DataFrame(
        {
            "side": side,
            "window": rows,
            "subject": domain.subjects[rows],
            "recording": recordings[domain.recording[rows]],
            "label": as_labels(domain.classes, domain.label_type)[domain.labels[rows]],
        }
    )


def viewed_windows(data: StudyData, side: str, view: str) -> tuple[np.ndarray, pd.DataFrame]:
    """`part` is what the benchmark's first seed does with a window: train, valid, test or none.

    Under the per-subject protocol, the target's `train` is all its calibration data, and it has no
    `valid`.
    """
    for what, name, known in (("side", side, SIDES), ("view", view, (RAW, *VIEWS))):
        if name not in known:
            raise InputError(f"There is no {what} '{name}'. {suggest(name, known)}")
    domain, split = data.domains[side], data.split
    if view != RAW and not domain.tabular and domain.length < VIEWS[view].shortest:
        raise InputError(
            f"The {view} view needs windows of {VIEWS[view].shortest} samples, and these have "
            f"{domain.length}. Lengthen them, or choose another view."
        )
    own = (split.whole if split.per_subject else split.finals[0]).part(side)
    part = np.full(len(domain), "none", object)
    part[own.train], part[own.valid], part[own.test] = "train", "valid", "test"
    spare = np.isin(np.arange(len(domain)), split.whole.spare) & (side == "source")
    every = np.arange(len(domain))
    values = (
        domain.windows(every) if view == RAW else data.viewed(side, Transform(view)).take(every)
    )
    return values, describe_windows(data, side, every).assign(part=part, spare=spare)

"""A final fit once more, with the test windows among its training data."""

from dataclasses import replace

import numpy as np

from evosearch.fits import Fit, StudyData
from evosearch.fits.jobs import FINAL
from evosearch.splits import SIDES, Fold, Part


def unlocked(data: StudyData) -> StudyData:
    """Give a copy in which the exported model's fold holds every window, and tests on none.

    ICA and robust scaling stay as they were fitted. A study without calibration never validated
    any training on the target, so there the target's windows are still left out.
    """
    split = data.split
    rows = {side: np.arange(len(data.domains[side])) for side in SIDES}
    target = rows["target"] if data.constraints.calibrates else split.whole.target.train
    whole = Fold("all data", Part(rows["source"]), Part(target), seed=FINAL)
    # Per subject, the source's people stay aligned as a new person will be: on their first data.
    references = {**rows, "source": split.references["source"]} if split.per_subject else rows
    split = replace(split, whole=whole, references=references)
    return replace(data, split=split, variant=whole.name)


def on_all_data(fit: Fit, data: StudyData) -> Fit:
    """Describe the same training, for as many epochs, on data that is `unlocked`."""
    parent = fit.parent and on_all_data(fit.parent, data)
    return replace(fit, data=data, folds=(data.split.whole,), parent=parent)

"""The peers' data: the same views, folds and selected features as ours, as plain tensors."""

import numpy as np
import torch
from torch.utils.data import TensorDataset

from evosearch.fits import Fit, StudyData
from evosearch.genomes import Design
from evosearch.splits import Fold
from evosearch.views.registry import column_channels, column_rotations
from evosearch.views.selection import separation, strongest
from experiments.speed.plain import Data, scaler


def fold_data(pair: StudyData, design: Design, side: str, fold: Fold) -> Data:
    (transform,), (branch,) = design.transforms, design.blueprints[side].branches
    viewed, geometry = (
        pair.viewed(fold.domain(side), transform, fold),
        getattr(pair.constraints, side),
    )
    part, genome, columns = fold.part(side), design.genome, np.arange(branch.shape[0])
    if branch.keep:
        selection = Fit(pair, design, side, (fold,), 1).selection(fold).items()
        each = ((pair.viewed(fold.domain(own), transform, fold), rows) for own, rows in selection)
        scores = sum(separation(own.take(rows), own.labels[rows]) for own, rows in each)
        columns = strongest(scores, branch.keep)

    def windows(rows: np.ndarray, columns: np.ndarray = columns) -> np.ndarray:
        return viewed.take(rows)[:, columns]

    train = windows(part.train)
    labels = torch.from_numpy(viewed.labels)
    turned = []
    if genome.rotation and geometry.ring:
        rotations = column_rotations(transform.name, geometry)
        turned = [windows(part.train, rotations[way, columns]) for way in (0, 2)]
    scaled = scaler(train, genome.scaling)
    x, *others = map(scaled, (train, *turned))
    valid, test = ((scaled(windows(rows)), labels[rows]) for rows in (part.valid, part.test))
    owners = torch.from_numpy(column_channels(transform.name, geometry)[:, columns])
    return Data(TensorDataset(x, labels[part.train], *others), valid, test, owners, pair.balanced)


def batch_size(pair: StudyData, windows: int) -> int:
    """The size that our batches shrink to where data is scarce, so that both take equal steps."""
    training = pair.study.training
    steps = max(1, min(training.least_steps, windows // 16))
    return min(training.batch_size, -(-windows // steps))

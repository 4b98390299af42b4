"""The peers' data: the same views, folds and selected features as ours, as plain tensors."""

import numpy as np
import torch
from torch.utils.data import TensorDataset

from evosearch.fits import StudyData
from evosearch.genomes import Design
from evosearch.splits import Fold
from experiments.speed.plain import Data, scaler


def fold_data(pair: StudyData, design: Design, side: str, fold: Fold) -> Data:
    inputs = pair.inputs(fold.domain(side), design.view, fold)
    part, genome = fold.part(side), design.genome
    assert inputs.channels is not None
    columns = pair.columns(design, side, fold)
    columns = np.arange(inputs.channels.shape[1]) if columns is None else columns

    def windows(rows: np.ndarray, columns: np.ndarray = columns) -> np.ndarray:
        if inputs.starts is None:
            return inputs.data[rows][:, columns]
        length = pair.domains[side].length
        every = np.lib.stride_tricks.sliding_window_view(inputs.data, length, axis=0)
        return every[inputs.starts[rows]][:, columns]

    train = windows(part.train)
    labels = torch.from_numpy(inputs.labels)
    turned = []
    if genome.rotation and inputs.rotations is not None:
        turned = [windows(part.train, inputs.rotations[way, columns]) for way in (0, 2)]
    scaled = scaler(train, genome.scaling)
    x, *others = map(scaled, (train, *turned))
    valid, test = ((scaled(windows(rows)), labels[rows]) for rows in (part.valid, part.test))
    owners = torch.from_numpy(inputs.channels[:, columns])
    return Data(TensorDataset(x, labels[part.train], *others), valid, test, owners, pair.balanced)


def batch_size(pair: StudyData, windows: int) -> int:
    """The size that our batches shrink to where data is scarce, so that both take equal steps."""
    training = pair.study.training
    steps = max(1, min(training.least_steps, windows // 16))
    return min(training.batch_size, -(-windows // steps))

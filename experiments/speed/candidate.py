"""One genome as the peers train it: on the source, and then fine-tuned on the target."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np
import pandas as pd
import torch

from evosearch.fits import StudyData
from evosearch.fits.validation import fold_weights
from evosearch.genomes import Design
from evosearch.splits import Fold
from evosearch.workflow.windows import describe_windows
from experiments.speed.folds import batch_size, fold_data
from experiments.speed.plain import Loop, predict


class Candidate:
    """Folds with the same source windows share one pre-training, as a user would have it."""

    def __init__(self, data: StudyData, design: Design) -> None:
        self.data, self.design = data, design
        self._sources: dict[object, Loop] = {}
        self._targets: list[Loop] = []

    def train(self, epochs: int) -> tuple[float, float]:
        """Go on to this many epochs, and give the source's and the target's validation score."""
        split, self._targets = self.data.split, []
        source = []
        for fold in split.folds if split.per_subject else split.finals:
            source.append(self._source(fold).train(epochs))
            self._targets.append(self._loop("target", fold, self._source(fold)))
        target, weights = [loop.train(epochs) for loop in self._targets], fold_weights(split.folds)
        return fmean(source, weights), fmean(target, weights)

    def test(self) -> pd.DataFrame:
        """Label the target's test set. Each subject tunes for as long as was best on average."""
        if not self.data.split.per_subject:
            return self._answers(self._targets)
        epochs, loops = round(fmean(loop.best_epoch for loop in self._targets)), []
        for fold in self.data.split.finals:
            self._source(fold).train(self.data.study.training.epochs)
            loops.append(loop := self._loop("target", fold, self._source(fold)))
            for _ in range(epochs if loop.optimiser else 0):
                loop.epoch()
        return self._answers(loops)

    def _answers(self, loops: Sequence[Loop]) -> pd.DataFrame:
        predicted = torch.cat([predict(loop.best, loop.data.test[0]) for loop in loops])
        labels = torch.cat([loop.data.test[1] for loop in loops])
        rows = np.concatenate([fold.target.test for fold in self.data.split.finals])
        table = describe_windows(self.data, "target", rows)
        return table.assign(label=labels.numpy(), predicted=predicted.numpy())

    def _source(self, fold: Fold) -> Loop:
        selects = self.design.blueprints["source"].branches[0].keep
        if (key := (fold.source.key, selects and fold.selection_key)) not in self._sources:
            self._sources[key] = self._loop("source", fold)
        return self._sources[key]

    def _loop(self, side: str, fold: Fold, source: Loop | None = None) -> Loop:
        data = fold_data(self.data, self.design, side, fold)
        size, patience = batch_size(self.data, len(data.train)), self.data.study.training.patience
        blueprint, genome = self.design.blueprints[side], self.design.genome
        return Loop(blueprint, genome, data, size, patience, source and source.best)

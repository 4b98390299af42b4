"""One replicate's way through a fit: its scores, its best weights, and when it stops."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from evosearch.signals.domain import Rows
from evosearch.training.job import Arrays, Checkpoint, History, Job, Replicate
from evosearch.training.learner import Learner
from evosearch.training.metrics import accuracy

DIGITS = 5  # as in the journal, so that a resumed run decides on the very same numbers
DIVERGED = 1e9  # bounded activations keep the loss of a ruined network finite


class Diverged(ArithmeticError):
    """The loss is absurdly large, or no longer a number."""


class Progress:
    """Follows a replicate while it trains, and holds its results afterwards."""

    def __init__(
        self, job: Job, replicate: Replicate, labels: Rows, resume: Checkpoint | None
    ) -> None:
        self._job, self._replicate, self._labels = job, replicate, labels
        self.history = deepcopy(resume.history) if resume else History()
        self.best: Arrays = resume.best if resume else {}
        self.predictions = dict(resume.predictions) if resume else {}
        self.checkpoint = resume
        self._best: dict[str, Tensor] = {}

    @property
    def stopped(self) -> bool:
        """Whether more epochs would be of no use. Patience starts once every block has thawed."""
        recipe, history = self._job.recipe, self.history
        if not any(recipe.rates):
            return True
        waited = history.epochs - max(history.best_epoch, *recipe.thaws)
        return bool(len(self._replicate.valid)) and 0 < recipe.patience <= waited

    @property
    def finished(self) -> bool:
        return self.stopped or self.history.epochs >= self._job.epochs

    def observe(self, learner: Learner, place: int, loss: float | None) -> None:
        """Score the replicate after an epoch with this training loss, or before the first."""
        history, tensors = self.history, learner.replicate(place)
        if loss is not None:
            history.train_loss.append(self._finite(loss))
        epoch, improved = history.epochs, True
        if len(self._replicate.valid):
            logits = learner.logits(learner.batches[place].validation(), tensors).cpu()
            labels = self._labels[self._replicate.valid]
            score = accuracy(labels, logits.argmax(1).numpy(), self._job.recipe.balanced)
            loss = functional.cross_entropy(logits, torch.from_numpy(labels)).item()
            history.valid_score.append(round(score, DIGITS))
            history.valid_loss.append(self._finite(loss))
            # An untrained network is never the best: it would win by luck alone.
            improved = epoch <= 1 or self._merit(epoch) > self._merit(history.best_epoch)
            if improved:
                self.predictions["valid"] = logits.log_softmax(1).numpy().astype(np.float16)
        if improved:
            history.best_epoch = epoch
            wanted = self._job.return_weights or len(self._replicate.test)
            if wanted and (self.finished or (epoch and len(self._replicate.valid))):
                self._best = {name: tensor.clone() for name, tensor in tensors.items()}
        # Testing costs more than training where calibration data is scarce, hence 0, 1, 2, 4, ...
        if len(self._replicate.test) and (self.finished or epoch & (epoch - 1) == 0):
            logits = learner.logits(learner.batches[place].test(), tensors)
            self.predictions[str(epoch)] = logits.argmax(1).cpu().numpy().astype(np.int16)

    def close(self, learner: Learner, place: int, scaling: Arrays) -> None:
        """Take the replicate's results out of the stack."""
        unpack = learner.stack.unpack
        if self._best:
            self.best = {**scaling, **{name: unpack(name, t[0]) for name, t in self._best.items()}}
        if len(self._replicate.test):
            logits = learner.logits(learner.batches[place].test(), self._best)
            self.predictions["best"] = logits.softmax(1).cpu().numpy()
        self.checkpoint = Checkpoint(self.history, self.best, self.predictions)
        if self._job.return_checkpoints and not self.stopped:
            weights = {name: unpack(name, t[place]) for name, t in learner.stack.tensors.items()}
            moments = {k: unpack(k.partition(".")[2], t[place]) for k, t in learner.moments.items()}
            self.checkpoint = replace(
                self.checkpoint, weights={**scaling, **weights}, moments=moments
            )

    def _merit(self, epoch: int) -> tuple[float, float]:
        return self.history.valid_score[epoch], -self.history.valid_loss[epoch]

    def _finite(self, loss: float) -> float:
        if not loss < DIVERGED:
            raise Diverged(f"the loss diverged to {loss:.2g} by epoch {self.history.epochs + 1}")
        return round(loss, DIGITS)

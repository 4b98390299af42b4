"""One member's way through a fit: its scores, its best weights, and when it stops."""

from copy import deepcopy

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
    """Follows a member while it trains, and holds its results afterwards."""

    def __init__(
        self, job: Job, member: Replicate, labels: Rows, resume: Checkpoint | None
    ) -> None:
        self._job, self._member, self._labels = job, member, labels
        self.history = deepcopy(resume.history) if resume else History()
        self.best: Arrays = resume.best if resume else {}
        self.tests: dict[str, np.ndarray] = {}
        self.checkpoint = resume
        self._best: dict[str, Tensor] = {}

    @property
    def stopped(self) -> bool:
        """Whether more epochs would be of no use. Patience starts once every block has thawed."""
        recipe, history = self._job.recipe, self.history
        if not any(recipe.rates):
            return True
        waited = history.epochs - max(history.best_epoch, *recipe.thaws)
        return bool(len(self._member.valid)) and 0 < recipe.patience <= waited

    @property
    def finished(self) -> bool:
        return self.stopped or self.history.epochs >= self._job.epochs

    def observe(self, learner: Learner, place: int, loss: float | None) -> None:
        """Score the member after an epoch with this training loss, or before the first."""
        history, tensors = self.history, learner.member(place)
        if loss is not None:
            history.train_loss.append(self._finite(loss))
        epoch, improved = history.epochs, True
        if len(self._member.valid):
            logits = learner.logits(learner.supplies[place].validation(), tensors).cpu()
            labels = self._labels[self._member.valid]
            score = accuracy(labels, logits.argmax(1).numpy(), self._job.recipe.balanced)
            loss = functional.cross_entropy(logits, torch.from_numpy(labels)).item()
            history.valid_score.append(round(score, DIGITS))
            history.valid_loss.append(self._finite(loss))
            # An untrained network is never the best: it would win by luck alone.
            improved = epoch <= 1 or self._merit(epoch) > self._merit(history.best_epoch)
        if improved:
            history.best_epoch = epoch
            wanted = self._job.return_weights or len(self._member.test)
            if wanted and (self.finished or (epoch and len(self._member.valid))):
                self._best = {name: tensor.clone() for name, tensor in tensors.items()}
        # Testing costs more than training where calibration data is scarce, hence 0, 1, 2, 4, ...
        if len(self._member.test) and (self.finished or epoch & (epoch - 1) == 0):
            logits = learner.logits(learner.supplies[place].test(), tensors)
            self.tests[str(epoch)] = logits.argmax(1).cpu().numpy().astype(np.int16)

    def close(self, learner: Learner, place: int, scaling: Arrays) -> None:
        """Take the member's results out of the stack."""
        unpack = learner.stack.unpack
        if self._best:
            self.best = {**scaling, **{name: unpack(name, t[0]) for name, t in self._best.items()}}
        if len(self._member.test):
            logits = learner.logits(learner.supplies[place].test(), self._best)
            self.tests["best"] = logits.softmax(1).cpu().numpy()
        self.checkpoint = Checkpoint(self.history, self.best)
        if self._job.return_checkpoints and not self.stopped:
            weights = {name: unpack(name, t[place]) for name, t in learner.stack.tensors.items()}
            moments = {k: unpack(k.partition(".")[2], t[place]) for k, t in learner.moments.items()}
            self.checkpoint = Checkpoint(self.history, self.best, {**scaling, **weights}, moments)

    def _merit(self, epoch: int) -> tuple[float, float]:
        return self.history.valid_score[epoch], -self.history.valid_loss[epoch]

    def _finite(self, loss: float) -> float:
        if not loss < DIVERGED:
            raise Diverged(f"the loss diverged to {loss:.2g} by epoch {self.history.epochs + 1}")
        return round(loss, DIGITS)

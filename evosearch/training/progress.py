"""One replicate's way through a fit: its scores, its best weights, and when it stops."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
from torch import Tensor

from evosearch.signals.domain import Rows
from evosearch.training.job import Arrays, Checkpoint, History, Job, Replicate
from evosearch.training.learner import Learner
from evosearch.training.metrics import DIGITS, accuracy, halves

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
        self._halves = halves(labels[replicate.valid])
        self._half_merits = list(resume.half_merits) if resume else []

    @property
    def stopped(self) -> bool:
        """Whether more epochs would be of no use. Patience starts once every block has thawed."""
        recipe, history = self._job.recipe, self.history
        if not any(recipe.rates) or not len(self._replicate.train):
            return True
        waited = history.epochs - max(history.best_epoch, *recipe.thaws)
        return self._picks_epoch and 0 < recipe.patience <= waited

    @property
    def finished(self) -> bool:
        return self.stopped or self.history.epochs >= self._job.epochs

    def observe(self, learner: Learner, place: int, loss: float | None) -> None:
        """Score the replicate after an epoch with this training loss, or before the first."""
        history, tensors = self.history, learner.replicate(place)
        if loss is not None:
            history.train_loss.append(self._finite(loss))
        epoch, improved = history.epochs, True
        if self._picks_epoch or (len(self._replicate.valid) and self.finished):
            logits = learner.logits(learner.batches[place].validation(), tensors)
            improved = self._validate(logits.log_softmax(1).cpu().numpy())
        elif len(self._replicate.valid):
            history.valid_score.append(None)
            history.valid_loss.append(None)
        if improved:
            history.best_epoch = epoch
            wanted = self._job.return_weights or len(self._replicate.test)
            if wanted and (self.finished or (epoch and self._picks_epoch)):
                self._best = {name: tensor.clone() for name, tensor in tensors.items()}
        # Testing costs more than training where calibration data is scarce, hence 0, 1, 2, 4, ...
        due = epoch & (epoch - 1) == 0 and (epoch < 2 or self._job.recipe.picks_epoch)
        # `close` labels the test windows with the best weights, which may be these.
        due = (not improved) if self.finished else (due and self._job.curves)
        if due and len(self._replicate.test):
            logits = learner.logits(learner.batches[place].test(), tensors)
            self.predictions[str(epoch)] = logits.argmax(1).cpu().numpy().astype(np.int16)

    def close(self, learner: Learner, place: int, scaling: Arrays) -> None:
        """Take the replicate's results out of the stack."""
        unpack = learner.stack.unpack
        if self._best:
            # In the order of a file, since the one driver would otherwise turn every worker's.
            best = {n: np.ascontiguousarray(unpack(n, t[0])) for n, t in self._best.items()}
            self.best = {**scaling, **best}
        if len(self._replicate.test):
            logits = learner.logits(learner.batches[place].test(), self._best)
            self.predictions["best"] = logits.softmax(1).cpu().numpy()
            labels = logits.argmax(1).cpu().numpy().astype(np.int16)
            self.predictions.setdefault(str(self.history.epochs), labels)
        self.checkpoint = Checkpoint(
            self.history, self.best, self.predictions, half_merits=tuple(self._half_merits)
        )
        if self._job.return_checkpoints and not self.stopped:
            weights = {name: unpack(name, t[place]) for name, t in learner.stack.tensors.items()}
            moments = {k: unpack(k.partition(".")[2], t[place]) for k, t in learner.moments.items()}
            self.checkpoint = replace(
                self.checkpoint, weights={**scaling, **weights}, moments=moments
            )

    @property
    def _picks_epoch(self) -> bool:
        return self._job.recipe.picks_epoch and len(self._replicate.valid) > 0

    def _validate(self, logs: np.ndarray) -> bool:
        """Record this epoch's log-probabilities, and tell whether it is the best epoch so far."""
        history, labels = self.history, self._labels[self._replicate.valid]
        score, less_loss = self._merit(logs, labels)
        # An untrained network is never the best: it would win by luck alone.
        first = history.epochs <= 1 or not self._picks_epoch
        best = history.best_epoch
        improved = first or (score, less_loss) > (
            history.valid_score[best] or 0.0,
            -(history.valid_loss[best] or 0.0),
        )
        history.valid_score.append(score)
        history.valid_loss.append(-less_loss)

        merits = [self._merit(logs[half], labels[half]) for half in self._halves]
        fair = logs.astype(np.float16) if first else self.predictions["valid"].copy()
        for i, other in enumerate(reversed(self._halves)):
            if first or merits[i] >= self._half_merits[i]:
                fair[other] = logs[other]
            else:
                merits[i] = self._half_merits[i]
        self.predictions["valid"], self._half_merits = fair, merits
        history.fair_score = score if first else self._merit(fair, labels)[0]
        return improved

    def _merit(self, logs: np.ndarray, labels: Rows) -> tuple[float, float]:
        """Give the score and the negative loss, which breaks ties."""
        if not len(labels):
            return 0.0, 0.0
        score = accuracy(labels, logs.argmax(1), self._job.recipe.balanced)
        loss = -logs[np.arange(len(labels)), labels].mean(dtype=np.float64)
        return round(score, DIGITS), -self._finite(float(loss))

    def _finite(self, loss: float) -> float:
        if not loss < DIVERGED:
            raise Diverged(f"the loss diverged to {loss:.2g} by epoch {self.history.epochs + 1}")
        return round(loss, DIGITS)

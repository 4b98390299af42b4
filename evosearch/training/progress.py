"""One replicate's way through a fit: its scores, its best weights, and when it stops."""

import numpy as np

from evosearch.networks.building import load_weights
from evosearch.signals.domain import Rows
from evosearch.training.job import Arrays, History, Job
from evosearch.training.learner import Learner
from evosearch.training.metrics import DIGITS, accuracy, halves

DIVERGED = 1e9  # bounded activations keep the loss of a ruined network finite


class Diverged(ArithmeticError):
    """The loss is absurdly large, or no longer a number."""


class Progress:
    """Follows a replicate while it trains, and holds its results afterwards."""

    def __init__(self, job: Job, learner: Learner, labels: Rows) -> None:
        self._job, self._replicate, self._labels = job, learner.replicate, labels
        self._picks_epoch = job.recipe.picks_epoch and len(learner.replicate.valid) > 0
        self._halves = halves(labels[learner.replicate.valid])
        self._half_merits: list[tuple[float, float]] = []
        self.history, self.predictions = History(), dict[str, np.ndarray]()
        self.best: Arrays = {}

    @property
    def finished(self) -> bool:
        """Whether more epochs would be of no use. Patience starts once every block has thawed."""
        recipe, history = self._job.recipe, self.history
        if not any(recipe.rates) or not len(self._replicate.train):
            return True
        waited = history.epochs - max(history.best_epoch, *recipe.thaws)
        impatient = self._picks_epoch and 0 < recipe.patience <= waited
        return impatient or history.epochs >= self._job.epochs

    def observe(self, learner: Learner, loss: float | None = None) -> None:
        """Score the replicate after an epoch with this training loss, or before the first."""
        history, valid, test = self.history, self._replicate.valid, self._replicate.test
        if loss is not None:
            history.train_loss.append(self._finite(loss))
        epoch, improved = history.epochs, True
        if self._picks_epoch or (len(valid) and self.finished):
            improved = self._validate(learner.logits(valid).log_softmax(1).cpu().numpy())
        elif len(valid):
            history.valid_score.append(None)
            history.valid_loss.append(None)
        if improved:
            history.best_epoch = epoch
            wanted = self._job.return_weights or len(test)
            if wanted and (self.finished or (epoch and self._picks_epoch)):
                self.best = learner.weights
        # Testing costs more than training where calibration data is scarce, hence 0, 1, 2, 4, ...
        due = epoch & (epoch - 1) == 0 and (epoch < 2 or self._job.recipe.picks_epoch)
        if len(test) and ((not improved) if self.finished else (due and self._job.curves)):
            labels = learner.logits(test).argmax(1).cpu().numpy()
            self.predictions[str(epoch)] = labels.astype(np.int16)
        if len(test) and self.finished:
            load_weights(learner.network, {} if improved else self.best)
            best = self.predictions["best"] = learner.logits(test).softmax(1).cpu().numpy()
            self.predictions.setdefault(str(epoch), best.argmax(1).astype(np.int16))

    def _validate(self, logs: np.ndarray) -> bool:
        """Record this epoch's log-probabilities, and tell whether it is the best epoch so far.

        The best epoch's own score would favour networks whose scores jump about. So `fair_score`
        takes each half of the validation windows at the epoch that was best on the other half.
        """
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

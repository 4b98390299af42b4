"""Any genome as a scikit-learn classifier."""

from typing import Any, Self

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from pydantic import ValidationError
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from evosearch.api.arguments import GenomeLike, as_genome
from evosearch.api.messages import warn
from evosearch.errors import InputError
from evosearch.fits import Fit, StudyData
from evosearch.fits.jobs import train_here
from evosearch.fits.placement import device_for
from evosearch.networks.building import build_network
from evosearch.signals.checks.dead import without_dead
from evosearch.signals.domain import Domain, Floats, Rows
from evosearch.signals.plain_trials import plain_domain
from evosearch.study import Study, TrainingSettings, explain
from evosearch.workflow.setup import resolve

SMALL_MLP = {"family": "mlp", "blocks": [{"units": 64}], "learning_rate": 0.003}


class GenomeClassifier(ClassifierMixin, BaseEstimator):
    """A scikit-learn classifier that trains one genome from scratch.

    The genome's transfer plan and alignment are not used: `fit` sees one domain and no subjects.

    Args:
        genome: A paper's network by name, a genome's file, or its dict. By default a small MLP.
        rate: The sampling rate in hertz, which trials need to pass through the genome's view.
        mains: The frequency of the mains in hertz, which views leave out of spectra.
        epochs: How many passes over the data to train for.
        batch_size: How many rows each step of training takes.
        random_state: The seed of the weights and of the order of the batches.
        device: Where `fit` trains: "cpu", "cuda", or "auto" for a GPU if the network is large
            enough to gain from one. Prediction is always on the CPU.

    Example:
        >>> classifier = evosearch.GenomeClassifier(rate=128, epochs=5, random_state=0)
    """

    def __init__(
        self,
        genome: GenomeLike | None = None,
        *,
        rate: float | None = None,
        mains: float = 50.0,
        epochs: int = 30,
        batch_size: int = 128,
        random_state: int | np.random.RandomState | None = None,
        device: str = "auto",
    ) -> None:
        self.genome = genome
        self.rate = rate
        self.mains = mains
        self.epochs = epochs
        self.batch_size = batch_size
        self.random_state = random_state
        self.device = device

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Train the network, its scaling and its feature selection on all of the data.

        Args:
            X: An array (rows, features) or (trials, channels, samples).
            y: The labels, of shape (rows,).

        Returns:
            The classifier itself, with `classes_` and `weights_` set.

        Example:
            >>> classifier = evosearch.GenomeClassifier(rate=128, epochs=2).fit(X, y)
        """
        values, y = validate_data(self, X, y, allow_nd=True, dtype=np.float32)
        check_classification_targets(y)
        classes, labels = np.unique(y, return_inverse=True)
        if len(classes) < 2:
            raise InputError("y has one class only. Give at least two.")
        try:
            training = TrainingSettings(epochs=self.epochs, batch_size=self.batch_size)
        except ValidationError as error:
            raise explain(error, TrainingSettings, type(self).__name__) from None
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        features = {"mains": self.mains}
        study = Study(seed=seed, target={}, features=features, training=training)
        data = StudyData.unsplit(study, without_dead(self._domain(values, labels, len(classes))))
        warn(data.domains["target"].warnings)
        genome = as_genome(SMALL_MLP if self.genome is None else self.genome)
        design = resolve(genome, data.constraints)
        blueprint = design.blueprints["target"]
        fit = Fit.as_planned(data, design, data.split.folds, self.epochs)
        self.weights_ = train_here(fit, device_for(fit, self.device))
        self._states = [data.viewed("target", own).state for own in design.transforms]
        self.classes_ = classes
        self._blueprint, self._transforms, self._shape = (
            blueprint,
            design.transforms,
            values.shape[1:],
        )
        return self

    def predict_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        """Give the probability of each class.

        Args:
            X: An array whose rows have the shape that `fit` saw.

        Returns:
            An array (rows, classes), in the order of `classes_`.

        Example:
            >>> classifier = evosearch.GenomeClassifier(rate=128, epochs=2).fit(X, y)
            >>> probabilities = classifier.predict_proba(X)
        """
        check_is_fitted(self, "weights_")
        values = validate_data(self, X, reset=False, allow_nd=True, dtype=np.float32)
        if values.shape[1:] != self._shape:
            raise InputError(f"Each row of X has the shape {values.shape[1:]}, not {self._shape}.")
        domain = self._domain(values, np.full(len(values), -1), len(self.classes_))
        each = zip(self._transforms, self._states, strict=True)
        views = [own.apply(domain, self.mains, state=state).batches() for own, state in each]
        # In float32, a row's answer would depend a little on its batch.
        network = build_network(self._blueprint, self.weights_).double()
        with torch.no_grad():
            logits = [
                network(*(torch.tensor(x).double() for x in own))
                for own in zip(*views, strict=True)
            ]
        return torch.cat(logits).softmax(1).numpy()

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Give the likeliest class of each row.

        Args:
            X: An array whose rows have the shape that `fit` saw.

        Returns:
            The labels, of shape (rows,).

        Example:
            >>> labels = evosearch.GenomeClassifier(rate=128, epochs=2).fit(X, y).predict(X)
        """
        likeliest = self.predict_proba(X).argmax(1)
        return np.asarray(self.classes_[likeliest])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _domain(self, values: Floats, labels: Rows, classes: int) -> Domain:
        """Row for row: unlike a study's data, nothing may be left out, merged or reordered."""
        tabular = values.ndim == 2
        if values.ndim > 3 or not (tabular or (self.rate and self.rate > 0)):
            raise InputError(
                f"X has the shape {values.shape} and rate is {self.rate}. Give (rows, features), "
                "or (trials, channels, samples) and their rate in hertz."
            )
        return plain_domain(values, labels, classes, self.rate or 1.0)

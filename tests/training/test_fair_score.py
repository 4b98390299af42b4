"""A fit's score does not profit from the luck of picking an epoch."""

import numpy as np

from evosearch.fits import Fit
from evosearch.fits.fit import seeded
from evosearch.fits.jobs import job_of
from evosearch.training.metrics import accuracy
from evosearch.training.trainer import fit
from tests import support


def test_a_network_that_jumps_about_on_noise_scores_chance():
    data = tuple(
        support.rhythms(name, ("a", "b"), subjects=8, strength=0, step=32) for name in "st"
    )
    pair = support.pair("training.patience=0", data=data)
    design = pair.constraints.design(support.GENOMES["mlp"].changed(learning_rate=0.3, noise=3.0))
    own = Fit(pair, design, "source", seeded(pair.split.folds, *map(str, range(30))), 20)
    outcome = fit(job_of(own), support.views_of(own))
    best = np.mean([history.valid_score[history.best_epoch] for history in outcome.histories])
    fair = np.mean([history.score for history in outcome.histories])
    assert 0.44 < fair < 0.54 < 0.58 < best
    for fold, history, stored in zip(
        own.folds, outcome.histories, outcome.predictions, strict=True
    ):
        labels = pair.domains["source"].labels[fold.source.valid]
        assert round(accuracy(labels, stored["valid"].argmax(1)), 5) == history.score

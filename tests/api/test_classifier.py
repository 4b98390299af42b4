import numpy as np
import pytest
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from evosearch import GenomeClassifier, InputError

RNG = np.random.default_rng(0)
Y = np.resize([769, 770], 96)
X = RNG.normal(size=(96, 3, 32))
X[Y == 769, 0] *= 3
GENOMES = [
    {"family": "mlp", "view": "log-covariance", "band": "4-20", "keep": 3},
    {"family": "image-cnn", "blocks": [{"filters": 2}]},
    {"family": "cnn", "options": {"stem_pooling": "log", "stem_pool": 8}, "time_shift": 0.1},
    {"family": "rnn", "options": {"front_filters": 8, "steps": 4}, "blocks": [{"units": 8}]},
]


@parametrize_with_checks([GenomeClassifier(epochs=10)])
def test_it_passes_the_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("genome", GENOMES, ids=lambda genome: genome["family"])
def test_each_family_learns_trials_under_cross_validation(genome):
    classifier = GenomeClassifier(genome | {"learning_rate": 0.02}, rate=64, random_state=0)
    assert cross_val_score(classifier, X, Y, cv=2).mean() > 0.8


def test_it_ends_a_pipeline_over_features_and_keeps_the_labels_type():
    pipeline = make_pipeline(StandardScaler(), GenomeClassifier(random_state=0))
    predicted = pipeline.fit(X[:64].std(2), Y[:64]).predict(X[64:].std(2))
    assert predicted.dtype == Y.dtype
    assert (predicted == Y[64:]).mean() > 0.9


@pytest.mark.parametrize(
    ("settings", "data", "message"),
    [
        ({}, X, "rate in hertz"),
        ({"genome": "eegnet"}, X[:, 0], "reads raw signals"),
        ({"genome": "eegnett"}, X[:, 0], "Did you mean 'eegnet'"),
        ({"epochs": 0}, X[:, 0], "epochs"),
    ],
)
def test_bad_settings_are_named(settings, data, message):
    with pytest.raises(InputError, match=message):
        GenomeClassifier(**settings).fit(data, Y)


def test_trials_of_another_length_are_refused():
    classifier = GenomeClassifier(GENOMES[0], rate=64, epochs=1).fit(X, Y)
    with pytest.raises(InputError, match=r"\(3, 20\), not \(3, 32\)"):
        classifier.predict(X[..., :20])

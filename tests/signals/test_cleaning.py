import numpy as np
import pytest
from pydantic import TypeAdapter

from evosearch.signals import Cleaning, fit_cleaning
from evosearch.study import DomainSettings
from tests.support import in_memory

BOTH = DomainSettings(ica=True, scale="robust")
TRAINING = np.arange(30)


def as_domain(trials):
    return in_memory(trials, [0, 1] * (len(trials) // 2), 100)


@pytest.fixture
def brain(random):
    return random.normal(size=(6, 5)) @ random.uniform(-1, 1, (40, 5, 200))


@pytest.fixture
def blinks(random):
    pulses = np.exp(-(((np.arange(200) - random.uniform(20, 180, (40, 1, 1))) / 4) ** 2))
    return 30 * np.linspace(1, 0.1, 6)[:, None] * pulses


def test_without_scaling_or_ica_the_domain_is_not_even_copied(brain):
    domain = as_domain(brain)
    assert fit_cleaning(domain, TRAINING, DomainSettings()).apply(domain) is domain


def test_robust_scaling_gives_the_training_windows_unit_quartile_range(brain):
    domain = as_domain(50 * brain + 900)
    cleaned = fit_cleaning(domain, TRAINING, DomainSettings(scale="robust")).apply(domain)
    low, median, high = np.quantile(cleaned.windows(TRAINING), [0.25, 0.5, 0.75], axis=(0, 2))
    np.testing.assert_allclose([median, high - low], [[0] * 6, [1] * 6], atol=1e-4)


def test_ica_removes_blinks_from_windows_it_never_saw(brain, blinks):
    domain = as_domain(brain + blinks)
    cleaning = fit_cleaning(domain, TRAINING, DomainSettings(ica=True))
    left = cleaning.apply(domain).windows(slice(30, None)) - brain[30:]
    assert cleaning.removed == 1
    assert left.std(axis=2).mean() < 0.1 * blinks.std(axis=2).mean()


def test_other_windows_have_no_say_and_the_result_survives_json(brain, blinks):
    trials = brain + blinks
    cleaning = fit_cleaning(as_domain(trials), TRAINING, BOTH)
    trials[30:] *= 100
    assert fit_cleaning(as_domain(trials), TRAINING, BOTH) == cleaning
    stored = TypeAdapter(Cleaning)
    assert stored.validate_json(stored.dump_json(cleaning)) == cleaning


def test_an_average_reference_and_a_flat_channel_stay_small(brain, blinks):
    trials = brain + blinks
    trials[:, 1:] -= trials[:, 1:].mean(axis=1, keepdims=True)
    trials[:, 0] = 0
    domain = as_domain(trials)
    cleaned = fit_cleaning(domain, TRAINING, BOTH).apply(domain).signal
    assert np.abs(cleaned).max() < 20
    assert np.abs(cleaned[:, 0]).max() < 1e-6

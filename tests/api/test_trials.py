import mne
import numpy as np
import pytest

from evosearch.errors import InputError
from evosearch.study import WindowSettings
from tests.support import in_memory


def test_read_only_trials_become_whole_windows_with_an_origin_each():
    trials = np.random.default_rng(0).normal(size=(4, 1, 100)).astype(np.float32)
    trials.flags.writeable = False
    domain = in_memory(trials, [770.0, 769, 770, 769], 100, subjects=[1, 1, 2, 2])
    np.testing.assert_array_equal(domain.windows(slice(None)), trials)
    assert not np.shares_memory(domain.signal, trials)
    assert (domain.classes, domain.labels.tolist()) == (("769", "770"), [1, 0, 1, 0])
    assert (domain.subjects.tolist(), len(domain.origins)) == (["1", "1", "2", "2"], 4)
    halves = in_memory(trials, list("abab"), 100, windows=WindowSettings(length=0.5))
    assert halves.recording.tolist() == [0, 0, 1, 1, 2, 2, 3, 3]


def test_rows_of_features_are_windows_of_one_sample():
    domain = in_memory(np.random.default_rng(0).normal(size=(6, 9)), [0, 1] * 3, None)
    assert (domain.tabular, domain.windows(slice(None)).shape) == (True, (6, 9, 1))


@pytest.mark.parametrize(
    ("shape", "keys", "message"),
    [
        ((4, 50), {}, "a rate but two axes"),
        ((5, 2, 50), {}, "5 trials need a label each"),
        ((4, 2, 50), {"subjects": [1, 2]}, "4 trials but 2 subjects"),
        ((4, 2, 50), {"channels": ["C3"]}, "1 channel names for 2"),
    ],
)
def test_shapes_that_disagree_are_refused(shape, keys, message):
    with pytest.raises(InputError, match=message):
        in_memory(np.ones(shape), [0, 1, 0, 1], 100, **keys)


def test_epochs_give_their_good_eeg_in_microvolts():
    info = mne.create_info(["C3", "C4", "EOG", "STI"], 100, ["eeg", "eeg", "eog", "stim"])
    info["bads"] = ["C4"]
    volts = np.random.default_rng(0).normal(0, 1e-5, (2, 4, 50))
    events = np.array([[0, 0, 2], [100, 0, 1]])
    epochs = mne.EpochsArray(volts.copy(), info, events, event_id={"a": 1, "b": 2}, verbose="error")
    domain = in_memory(epochs, subjects="ann")
    assert (domain.channels, domain.labels.tolist()) == (("C3",), [1, 0])
    np.testing.assert_allclose(domain.windows(slice(None)), volts[:, :1] * 1e6, rtol=1e-6)
    np.testing.assert_array_equal(epochs.get_data(), volts)

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evosearch.signals import describe, load_domain
from evosearch.study import DomainSettings
from tests.signals.writers import RATE, WRITERS, noise

LENGTH = RATE // 5
# The wait since the cue before, in samples, and the code.
CUES = st.lists(
    st.tuples(st.integers(8, 40), st.sampled_from([1, 2, 3, 200])), min_size=1, max_size=9
)


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=8)
@given(steps=CUES, seed=st.integers(0, 99))
def test_the_same_events_give_the_same_trials_in_every_format(tmp_path_factory, name, steps, seed):
    waits, codes = zip(*steps, strict=True)
    starts, signal = np.cumsum(waits).tolist(), noise(4, seed=seed)
    path = tmp_path_factory.mktemp("written") / name
    WRITERS[name](path, signal, list(zip(starts, codes, strict=True)))
    place = {"dataset": "bids", "path": str(path)} if name == "bids" else {"files": str(path)}
    events = {code: f"class {code}" for code in codes}

    domain = load_domain(DomainSettings(**place, events=events, trial=[0, LENGTH / RATE]))

    assert [domain.classes[label] for label in domain.labels] == [events[code] for code in codes]
    expected = [signal[start : start + LENGTH].T for start in starts]
    np.testing.assert_allclose(domain.windows(slice(None)), expected, atol=0.02)
    account = describe(domain)["events"]
    assert sum(row["found"] for row in account) == sum(row["used"] for row in account) == len(codes)

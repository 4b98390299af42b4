import numpy as np
import pytest

from evosearch.signals import load_pair, mark_copies
from evosearch.study import study_from_dict
from tests.support import in_memory


def identities(domain):
    return [origin.identity for origin in domain.origins]


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame,
        lambda frame: frame[700:],
        lambda frame: frame.assign(C3=frame.C3.mask(frame.index % 300 == 0, 1.0)),
        lambda frame: frame[["time", "C4", "C3"]],
    ],
    ids=["exact", "cut", "edited", "reordered"],
)
def test_a_near_copy_shares_its_identity_and_is_named(table, save, load, change):
    frame = table(seconds=8)
    for name, content in (("a", frame), ("b", table()), ("c", change(frame))):
        save(content, f"{name}.csv")
    domain = load()
    first, other, copy = identities(domain)
    assert first == copy != other
    assert "a.csv, c.csv" in domain.warnings[-1]


def test_copies_are_found_across_domains_whatever_the_filters_and_channels(table, save, tmp_path):
    frame = table()
    save(frame, "source/a.csv")
    save(frame, "target/b.csv")
    save(table(), "target/c.csv")
    tables = {
        "source": {"files": "source/{label}.csv", "channels": ["C3"], "bandpass": [1, 30]},
        "target": {"files": "target/{label}.csv", "channels": ["C4"], "resample": 100},
    }
    source, target = load_pair(study_from_dict(tables, tmp_path))
    assert identities(source)[0] == identities(target)[0] != identities(target)[1]
    assert "a.csv, b.csv (in the target)" in source.warnings[-1]


def test_arrays_that_share_trials_are_linked(random):
    trials = random.normal(size=(6, 3, 200))
    source, target = mark_copies(
        in_memory(trials[:4], [0, 1] * 2, 100),
        in_memory(trials[3:, ::-1], [0, 1, 0], 100),
    )
    assert set(identities(source)) & set(identities(target)) == {identities(source)[3]}


def test_quiet_recordings_of_few_levels_are_not_taken_for_copies(random):
    domain = in_memory(random.poisson(0.3, (200, 4, 500)), [0, 1] * 100, 100)
    assert len(set(identities(domain))) == 200


def test_many_overlapping_trials_bring_one_warning(random):
    def overlapping():
        signals = random.normal(size=(12, 3, 500))
        return in_memory(np.r_[signals[..., :400], signals[..., 100:]], [0, 1] * 12, 100)

    source, target = mark_copies(overlapping(), overlapping())
    (warning,) = (text for text in (*source.warnings, *target.warnings) if "opies" in text)
    assert warning.startswith("There are 24 groups of copies")

import numpy as np
import pandas as pd
import pytest

from evosearch.errors import InputError

EPOCH = 1527976488.650125


def disturbed(kind, time, random):
    time = time.copy()
    if kind == "jitter":
        time += random.uniform(-0.002, 0.002, len(time))
    elif kind == "repeat":
        time[100::97] = time[99:-1:97]
    elif kind == "step back":
        time[500] -= 0.5
    elif kind == "rounded":
        time = time.round(3)
    else:
        time = time[np.arange(len(time)) // kind * kind]
    return EPOCH + time


@pytest.mark.parametrize("kind", ["jitter", "repeat", "step back", "rounded", 2, 12, 120])
def test_untidy_stamps_give_the_right_rate_and_no_holes(table, save, load, random, kind):
    frame = table(seconds=20)
    save(frame.assign(time=disturbed(kind, frame.time.to_numpy(), random)))
    domain = load()
    assert (domain.rate, domain.survey.gaps) == (256, ())
    np.testing.assert_allclose(domain.signal, frame[["C3", "C4"]], rtol=1e-6)


@pytest.mark.parametrize("kind", ["jitter", "rounded", 12])
def test_a_gap_is_found_among_untidy_stamps(table, save, load, random, kind):
    frame = table(seconds=20)
    time = disturbed(kind, frame.time.to_numpy(), random) + 700 * (frame.index >= 1200)
    save(frame.assign(time=time))
    domain = load()
    assert (domain.rate, domain.edges.tolist()) == (256, [0, 1200, 5120])
    assert domain.seconds[domain.stretch == 1][0] == pytest.approx(700 + 1200 / 256, abs=0.05)


@pytest.mark.parametrize(
    "stamps",
    [
        lambda t: (EPOCH + t) * 1e3,
        lambda t: ((EPOCH + t) * 1e6).astype(np.int64),
        lambda t: ((EPOCH + t) * 1e9).astype(np.int64),
        lambda t: t * 1e3,
        lambda t: (2e9 + t * 1e6).astype(np.int64),
        lambda t: pd.to_datetime(EPOCH + t, unit="s"),
        lambda t: pd.to_datetime(86398 + t, unit="s").dt.strftime("%H:%M:%S.%f"),
        lambda t: pd.to_datetime(86398 + t, unit="s").dt.strftime("%d/%m/%Y %H:%M:%S.%f"),
    ],
    ids=["ms", "us", "ns", "ms from 0", "us of uptime", "dates", "over midnight", "day first"],
)
def test_stamps_in_any_unit_give_hertz(table, save, load, stamps):
    frame = table()
    save(frame.assign(time=stamps(frame.time)))
    domain = load()
    assert (domain.rate, domain.edges.tolist()) == (256, [0, 1024])


def test_short_holes_are_bridged_long_ones_split_and_both_are_counted(table, save, load):
    frame = table(seconds=8)
    frame.loc[300:302, "C3"] = np.nan
    frame.loc[1000:1099, "C4"] = np.nan
    save(frame.drop(range(500, 512)))
    domain = load()
    assert domain.survey.gaps == (("rest.csv", 2, 1),)
    assert domain.edges.tolist() == [0, 1000, 1948]
    np.testing.assert_allclose(domain.signal[:500, 1], frame.C4[:500], rtol=1e-6)
    np.testing.assert_allclose(domain.signal[301, 0], (frame.C3[299] + frame.C3[303]) / 2, 1e-5)
    assert [warning.split()[0] for warning in domain.warnings] == ["Gaps", "Short"]


def test_a_clock_that_restarts_splits_the_recording(table, save, load):
    save(pd.concat([table(), table()]))
    assert load().edges.tolist() == [0, 1024, 2048]


def test_an_uncommon_rate_is_kept(table, save, load):
    save(table(rate=199))
    assert load().rate == 199


def test_a_time_column_that_only_counts_needs_the_rate(table, save, load):
    save(table().assign(time=range(1024)))
    with pytest.raises(InputError, match=r"rises by 1 a row.*Set rate"):
        load()
    assert load(rate=128).rate == 128


def test_the_files_own_rate_wins_and_the_user_is_told(table, save, load):
    save(table())
    domain = load(rate=100, time_unit="s")
    assert domain.rate == 256
    assert "not rate = 100" in domain.warnings[0]


def test_a_guess_at_the_unit_of_stamps_never_beats_the_given_rate(table, save, load):
    save(table())
    domain = load(rate=100)
    assert domain.rate == 100
    assert "256 Hz if they are seconds" in domain.warnings[0]


@pytest.mark.parametrize(
    ("heading", "keys"),
    [("min", {}), ("Time (minutes)", {}), ("time", {"time_unit": "min"}), ("time", {"rate": 256})],
)
def test_stamps_may_be_in_minutes(table, save, load, heading, keys):
    frame = table()
    save(frame.assign(time=frame.time / 60).rename(columns={"time": heading}))
    assert load(**keys).rate == 256


def test_a_given_rate_beats_a_guess_at_the_unit_of_the_stamps(table, save, load):
    save(table().assign(time=np.arange(1024) * 128))  # ticks of a watch crystal
    assert load().rate != 256
    assert load(rate=256).rate == 256

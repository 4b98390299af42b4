import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evosearch.errors import InputError

DIALECTS = [
    (",", "."),
    (", ", "."),
    (";", "."),
    (";", ","),
    ("\t", "."),
    ("\t", ","),
    (" ", "."),
    ("|", "."),
]
PREAMBLES = [
    "",
    "Séance 3\n",
    "# made by a logger, v2\n\n",
    "Subject{0}12\nGain{0}2{1}5\n",
    "Title{0}{0}\n",
]


@settings(max_examples=120)
@given(
    dialect=st.sampled_from(DIALECTS),
    preamble=st.sampled_from(PREAMBLES),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    case=st.sampled_from([str, str.upper, str.lower]),
    number=st.sampled_from(["{:.3f}", "{:.8e}", "{:g}"]),
    count=st.integers(1, 5),
    extras=st.tuples(st.booleans(), st.booleans(), st.booleans()),
    seed=st.integers(0, 99),
)
def test_any_dialect_gives_the_same_arrays(
    tmp_path, load, dialect, preamble, encoding, ending, case, number, count, extras, seed
):
    (delimiter, decimal), (quoted, trailing, empty_rows) = dialect, extras
    signal = np.random.default_rng(seed).normal(0, 50, (60, count)).round(3)
    rows = [[case(name) for name in ("time", *(f"E{n}" for n in range(count)))]]
    rows += [
        [number.format(v).replace(".", decimal) for v in (n / 50, *row)]
        for n, row in enumerate(signal)
    ]
    lines = [
        delimiter.join(f'"{c}"' if quoted else c for c in row) + delimiter * trailing
        for row in rows
    ]
    if empty_rows:
        lines[30:30] = ["", delimiter * count]
    text = preamble.format(delimiter, decimal) + "\n".join(lines) + "\n" * empty_rows
    (tmp_path / "rest.csv").write_bytes(text.replace("\n", ending).encode(encoding))
    domain = load()
    assert (domain.rate, [name.upper() for name in domain.channels]) == (
        50,
        [f"E{n}" for n in range(count)],
    )
    np.testing.assert_allclose(domain.signal, signal, rtol=1e-6)


@pytest.mark.parametrize(
    "write",
    [
        lambda frame, path: frame.to_csv(path),
        lambda frame, path: frame.to_csv(path, header=False, index=False),
        lambda frame, path: frame.set_index(frame.index + 1).to_csv(path, index_label=False),
        lambda frame, path: frame.set_axis(range(3), axis=1).to_csv(path, index=False),
        lambda frame, path: frame.set_index("time").rename_axis(None).to_csv(path),
        lambda frame, path: frame.to_csv(path, decimal=",", index=False, quoting=csv.QUOTE_MINIMAL),
        lambda frame, path: np.savetxt(path, frame, delimiter=",", header="time,C3,C4"),
        lambda frame, path: np.savetxt(path, frame),
        lambda frame, path: frame.assign(accel_x=1.5, Battery=90, AUX=frame.C3, Trigger=0).to_csv(
            path
        ),
        lambda frame, path: path.write_text(frame.map("{:,.8f}".format).to_csv(index=False)),
    ],
    ids=[
        "index",
        "headless",
        "R",
        "numbered",
        "time index",
        "quoted commas",
        "savetxt",
        "spaces",
        "sensors",
        "grouped",
    ],
)
def test_what_common_tools_write_is_read_as_signal_alone(table, tmp_path, load, write):
    frame = table() * [1, 100, 1]
    write(frame, tmp_path / "rest.csv")
    domain = load()
    assert domain.rate == 256
    np.testing.assert_allclose(domain.signal, frame[["C3", "C4"]], rtol=1e-6)


def test_an_unnamed_marker_column_that_starts_late_gives_events_not_a_channel(table, save, load):
    path = save(table())
    lines = path.read_text().splitlines()
    lines[13:] = [f"{line},{int(row == 500)}" for row, line in enumerate(lines[13:], 12)]
    path.write_text("\n".join(lines))
    assert load().channels == ("C3", "C4")
    assert load(events={1: "cue"}, trial=[0, 1]).seconds.tolist() == [500 / 256]


def test_a_rate_and_units_above_the_rows_are_used(tmp_path, load):
    rows = "".join(f"{n % 7},{n % 5}\n" for n in range(200))
    (tmp_path / "rest.csv").write_text("Sampling rate: 100 Hz\nC3,C4\nmV,µV\n" + rows, "utf-8")
    domain = load()
    assert (domain.rate, domain.signal[3].tolist()) == (100, [3000, 3])


def test_another_code_page_is_warned_of_and_can_be_named(table, save, load):
    save(table(label="покой"), encoding="cp1251")
    assert "set encoding" in load("*.csv").warnings[0]
    assert load("*.csv", encoding="cp1251").classes == ("покой",)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("0.2,#DIV/0!,1", "line 52, column 'C3': '#DIV/0!' is not a plain number"),
        ("0.2,1", "line 52 has 2 cells, not 3. It is cut short"),
        ("0.2,1,5,2", "line 52 has 4 cells, not 3. Look for a stray delimiter"),
        ("0.2,1,\0", "line 52: binary data"),
    ],
)
def test_a_spoilt_line_is_named(table, save, load, line, message):
    path = save(table())
    lines = path.read_text().splitlines()
    path.write_text("\n".join([*lines[:51], line, *lines[52:]]))
    with pytest.raises(InputError, match=f"rest.csv.*{message}"):
        load()


def test_a_mark_that_may_group_thousands_is_not_guessed(tmp_path, load):
    (tmp_path / "rest.csv").write_text("C3\tC4\n" + "1,234\t987\n" * 200)
    with pytest.raises(InputError, match=r"'1,234'.*thousands"):
        load(rate=100)


def test_a_row_may_be_a_trial_or_ready_features(save, load, random):
    values = random.normal(size=(10, 30)).round(4)
    save(pd.DataFrame(np.c_[[1, 2] * 5, values]), header=False, sep="\t")
    trials = load("*.csv", rate=30)
    assert (trials.classes, len(trials.origins)) == (("1", "2"), 10)
    np.testing.assert_allclose(trials.windows(slice(None))[:, 0], values, rtol=1e-6)

    save(pd.DataFrame(values).add_prefix("f").assign(Label=[1, 2] * 5, subject=list("aabbccddee")))
    features = load("*.csv", rows="features", exclude_subjects=["e"], window=1)
    assert (features.tabular, features.subjects[-1]) == (True, "d")
    np.testing.assert_allclose(features.windows(slice(None))[:, :, 0], values[:8], rtol=1e-6)

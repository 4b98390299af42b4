"""Tables as the programs of the field export them."""

import json
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from evosearch.errors import InputError
from tests.signals.writers import noise

SIGNAL = noise(2, 500).round(3)
ROWS = np.arange(len(SIGNAL))
MILLI = SIGNAL / 1000
DEVICE = {"sampling rate": 500, "column": ["nSeq", "DI", "CH1", "CH2", "CH3"]}
DEVICE["sensor"] = ["EMG", "EMG", "EDA"]

# The lines above the rows, the columns, the delimiter, and the names of the two channels.
EXPORTS = {
    "biopac": (
        "arm.acq\n2 msec/sample\n3 channels\nBiceps\nmV\nClench\nkg\nTriceps\nVolts\n"
        "min\tCH1\tCH2\tCH5\n\t1000\t1000\t1000",
        [ROWS / 30_000, MILLI[:, 0], SIGNAL[::-1, 0], MILLI[:, 1] / 1000],
        "\t",
        ("Biceps", "Triceps"),
    ),
    "biopac without times": (
        "arm.acq\n2 msec/sample\n2 channels\nA (5 - 250 Hz)\nmV\nB\nmV\nCH1,CH2,\n1000 samples,"
        "1000 samples,",
        [MILLI],
        ",",
        ("A (5 - 250 Hz)", "B"),
    ),
    "delsys": (
        "Application:,Trigno Discover\nArm (1),Leg (2)\nsensor mode: 7,sensor mode: 7\n"
        "EMG 1 (mV),EMG 1 (mV)\n500 Hz,500 Hz",
        [MILLI],
        ",",
        ("Arm (1) EMG 1", "Leg (2) EMG 1"),
    ),
    "delsys with clocks": (
        "Arm,,Leg,\nEMG Time Series (s),EMG (mV),EMG Time Series (s),EMG (mV)\n,500 Hz,,500 Hz\n"
        ",0.002 s,,0.002 s",
        [ROWS / 500, MILLI[:, 0], ROWS / 500, MILLI[:, 1]],
        ",",
        ("Arm EMG", "Leg EMG"),
    ),
    "noraxon": (
        "type,begin_time,frequency,count\nrecord,0,500,1000\n\ntime,Activity,Arm (uV),Leg (uV)",
        [ROWS / 500, ROWS * 0, SIGNAL],
        ",",
        ("Arm", "Leg"),
    ),
    "shimmer": (
        "Timestamp,CH1,CH2,Accel_X,Status1\nms,mV,mV,m/(s^2),no_units",
        [1.7e12 + 2 * ROWS, MILLI, SIGNAL[::-1, 0], ROWS * 0 + 128],
        ",",
        ("CH1", "CH2"),
    ),
    "a rate with an exponent": ("Sampling frequency: 5.0e+002\nA,B", [SIGNAL], ",", ("A", "B")),
    "hours": ("Time (h),A,B", [ROWS / 1.8e6, SIGNAL], ",", ("A", "B")),
    "vicon": (
        "Devices\n500\n,,Plate - Force,Myon - Voltage,\nFrame,Sub Frame,Fz,1,2\n,,N,mV,mV",
        [ROWS // 5 + 1, ROWS % 5, SIGNAL[::-1, 0], MILLI],
        ",",
        ("1", "2"),
    ),
    "labchart": (
        "Interval=\t0.002 s\nChannelTitle=\tArm\tLeg\nRange=\t2.000 mV\t2.000 mV",
        [ROWS / 500, MILLI],
        "\t",
        ("Arm", "Leg"),
    ),
    "rows of names, units and rates": (
        "Patient 7\nArm;Leg\n[mV];[uV]\n500 Hz;500 Hz",
        [MILLI[:, 0], SIGNAL[:, 1]],
        ";",
        ("Arm", "Leg"),
    ),
    "names in a comment": (
        "# sampling rate: 500\n# columns: counter, O1, O2",
        [ROWS, SIGNAL],
        " ",
        ("O1", "O2"),
    ),
    "emotiv": (
        "title:x, sampling:500, labels:COUNTER F3 F4 CQ_F3 MARKER, chan:5",
        [ROWS % 129, SIGNAL, 4 - ROWS // 600, ROWS * 0],
        ",",
        ("F3", "F4"),
    ),
    "opensignals": (
        f"# OpenSignals Text File Format\n# {json.dumps({'hub': DEVICE})}\n# EndOfHeader",
        [ROWS, ROWS // 300 % 2, SIGNAL, SIGNAL[::-1, 0]],
        "\t",
        ("CH1", "CH2"),
    ),
}


def write(path, above, columns, delimiter=","):
    np.savetxt(path, np.column_stack(columns), "%.15g", delimiter, header=above, comments="")


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_needs_no_settings(tmp_path, load, name):
    *form, channels = EXPORTS[name]
    write(tmp_path / "rest.csv", *form)
    domain = load()
    assert (domain.channels, domain.rate) == (channels, 500)
    np.testing.assert_allclose(domain.signal, SIGNAL, atol=1e-3)


@pytest.mark.parametrize("name", ["delsys", "vicon", "emotiv"])
def test_an_export_may_be_saved_again_with_a_title_tabs_and_quotes(tmp_path, load, name):
    write(path := tmp_path / "rest.csv", *EXPORTS[name][:3])
    lines = ('"' + line.replace(",", '"\t"') + '"' for line in path.read_text().splitlines())
    path.write_text("\n".join(["Second visit", *lines]))
    np.testing.assert_allclose(load().signal, SIGNAL, atol=1e-3)


@pytest.mark.parametrize("count", [4, 8, 16])
def test_an_openbci_file_that_does_not_count_its_channels_keeps_all(tmp_path, load, count):
    signal, motion = noise(2, 500, count), noise(2, 500, 3, level=0.1)
    above = "%OpenBCI Raw EEG Data\n%Sample Rate = 500.0 Hz"
    write(tmp_path / "rest.csv", above, [ROWS % 256, signal, motion])
    np.testing.assert_allclose(load().signal, signal, atol=1e-3)


def test_every_board_in_brainflows_table_gives_its_signal_columns(tmp_path, load, monkeypatch):
    from brainflow import board_shim

    # Before Python 3.12, BrainFlow cannot find its own library without setuptools.
    monkeypatch.setattr(board_shim, "files", lambda _: files("brainflow"))
    layouts = {}
    for board in (board for board in board_shim.BoardIds if board >= -1):
        about = board_shim.BoardShim.get_board_descr(board.value)
        kinds = (about.get(f"{kind}_channels", []) for kind in ("eeg", "emg", "ecg", "eog", "exg"))
        if columns := tuple(sorted(set().union(*kinds))):
            layouts[about["num_rows"], columns] = about
    assert len(layouts) > 25
    for (width, columns), about in layouts.items():
        rate, rows = about["sampling_rate"], ROWS[:200]
        table = np.repeat(noise(20, 1, width), 10, axis=0)  # other sensors are slower
        table[:, columns] = signal = noise(200, 1, len(columns), seed=1)
        table[:, about["package_num_channel"]] = rows
        table[:, about["timestamp_channel"]] = 1.7e9 + rows / rate
        table[:, about["marker_channel"]] = rows == 50
        np.savetxt(tmp_path / "rest.csv", table, "%.6f", "\t")
        domain = load(window=100 / rate)
        assert domain.rate == pytest.approx(rate, rel=0.01), about["name"]
        np.testing.assert_allclose(domain.signal, signal, atol=1e-3, err_msg=about["name"])


@pytest.mark.parametrize("form", ["stamps before", "stamps after", "two units", "rates"])
def test_each_sensor_keeps_its_own_clock(tmp_path, load, form):
    columns, stamped = [], form != "rates"
    for name, rate in (("Arm", 1000), ("Leg", 640)):
        times = np.arange(2 * rate) / rate
        tone, clock = (
            pd.Series(np.sin(80 * np.pi * times), name=name),
            pd.Series(times, name="X[s]"),
        )
        if (form, name) == ("two units", "Leg"):
            clock = pd.Series(1000 * times, name="time_ms")
        columns += {"rates": [tone], "stamps after": [tone, clock]}.get(form, [clock, tone])
    header, rows = pd.concat(columns, axis=1).to_csv(index=False).split("\n", 1)
    (tmp_path / "rest.csv").write_text(header + ("\n" if stamped else "\n1000 Hz,640 Hz\n") + rows)
    domain = load()
    assert (domain.channels, domain.rate) == (("Arm", "Leg"), 1000)
    np.testing.assert_allclose(*domain.signal[20:-20].T, atol=0.01)
    assert "at 640 Hz were resampled to 1000 Hz" in domain.warnings[0]
    assert load(channels=["Leg"]).rate == 640


@pytest.mark.parametrize(("decimals", "is_clear"), [(2, True), (3, False)])
def test_columns_with_different_decimal_marks_are_read_or_refused(
    tmp_path, load, decimals, is_clear
):
    values = (500 + SIGNAL[:, 0]).round(decimals)
    cells = (f"{value:.{decimals}f}".replace(".", ",") for value in values)
    rows = (f"{row / 500:.4f};{cell}" for row, cell in enumerate(cells))
    (tmp_path / "rest.csv").write_text("\n".join(["time;C3", *rows]))
    if is_clear:
        np.testing.assert_allclose(load().signal[:, 0], values, rtol=1e-6)
    else:
        with pytest.raises(InputError, match="may be a decimal"):
            load()


def test_the_sheet_with_the_signal_is_found_or_asked_for(tmp_path, table, load):
    sheets = {"notes": pd.DataFrame({"age": [31]}), "first": table(1)}
    for name, held in (("one", sheets), ("two", sheets | {"second": table(2)})):
        with pd.ExcelWriter(tmp_path / f"rest.{name}.xlsx") as book:
            for title, frame in held.items():
                frame.to_excel(book, sheet_name=title, index=False, startrow=2)
    assert len(load("{label}.one.xlsx").signal) == 256
    with pytest.raises(InputError, match=r"set variable to the sheet.*first"):
        load("{label}.two.xlsx")
    assert len(load("{label}.two.xlsx", variable="second").signal) == 512

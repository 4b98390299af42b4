"""The arena's files are cut from originals, which are made up here in their authors' layouts."""

import zipfile
from dataclasses import replace

import mne
import numpy as np
import pytest
import wfdb

import evosearch
from evosearch.errors import InputError, InputWarning, RunError
from evosearch.signals.layouts import arena, cutting
from evosearch.signals.layouts.arena import ARENA_SETS, Expected


def pack(path, members):
    with zipfile.ZipFile(path, "w") as bundle:
        for name, content in {"README.md": "", **members}.items():
            bundle.writestr(f"repository/{name}", content)


def expect(monkeypatch, name, **files):
    """Have a set be checked against these arrays in place of the real ones."""
    exact = {file: replace(Expected.of(arrays), probes=()) for file, arrays in files.items()}
    monkeypatch.setitem(ARENA_SETS, name, replace(ARENA_SETS[name], files=exact))


def words(sessions, random):
    """Make Somach's files, and the arrays that they should give. One word is too short."""
    members, kept = {}, []
    for session, place in sessions.items():
        for second, (word, length) in enumerate((("UP", 243), ("NOISE", 199), ("DOWN", 200))):
            values = random.integers(0, 4096, (length, 2))
            rows = (f"{4 * n},{a},{b},{word},Phase\n" for n, (a, b) in enumerate(values))
            name = f"data/{place}/{word}_001_20260224_08141{second}.csv"
            members[name] = "Timestamp,CH1,CH2,Label,Phase\n" + "".join(rows)
            if word != "NOISE":
                kept.append(
                    (values[21 if word == "UP" else 0 :][:200].T, word.lower(), "s1", session)
                )
    arrays = dict(
        zip(("X", "y", "subject", "session"), map(np.array, zip(*kept, strict=True)), strict=True)
    )
    return members, arrays | {"rate": np.array(250.0), "channels": np.array(["chin", "throat"])}


@pytest.fixture
def somach(monkeypatch, random):
    made = {file: words(own, random) for file, own in cutting.SOMACH_SESSIONS.items()}
    expect(monkeypatch, "somach", **{file: arrays for file, (_, arrays) in made.items()})
    return {name: text for members, _ in made.values() for name, text in members.items()}


@pytest.mark.filterwarnings("error::evosearch.errors.InputWarning")
def test_originals_are_cut_where_the_arena_looks_and_only_a_spoilt_file_is_fetched_again(
    server, somach, tmp_path
):
    pack(server[0] / "a.zip", somach)
    folder = evosearch.fetch("somach", tmp_path, mirror=f"{server[1]}/a.zip")
    assert folder == tmp_path / "arena"
    assert sorted(p.name for p in folder.iterdir()) == ["somach_covert.npz", "somach_overt.npz"]
    evosearch.fetch("somach", tmp_path, mirror=f"{server[1]}/gone.zip")
    whole = (folder / "somach_overt.npz").read_bytes()
    (folder / "somach_overt.npz").write_bytes(whole[:-100])
    evosearch.fetch("somach", tmp_path, mirror=f"{server[1]}/a.zip")
    assert np.load(folder / "somach_overt.npz")["y"].tolist() == ["up", "down"] * 2


@pytest.mark.parametrize(
    ("count", "message"), [(1, "fail the checksum of their labels"), (99, "cannot be cut")]
)
def test_other_trials_are_not_kept(server, somach, tmp_path, count, message):
    pack(server[0] / "a.zip", dict(list(somach.items())[count:]))
    with pytest.raises(RunError, match=message):
        evosearch.fetch("somach", tmp_path, mirror=f"{server[1]}/a.zip")
    assert not any((tmp_path / "arena").iterdir())


def test_other_values_are_warned_of_each_time(server, somach, tmp_path):
    pack(server[0] / "a.zip", {n: text.replace("CH1,CH2", "CH2,CH1") for n, text in somach.items()})
    for _ in range(2):
        with pytest.warns(InputWarning, match="somach_overt.npz.*scores may differ"):
            evosearch.fetch("somach", tmp_path, mirror=f"{server[1]}/a.zip")


@pytest.mark.parametrize(
    ("name", "rows", "first", "path"),
    [
        ("emg_kanoga", 1000, 300, "sub25/M22T5.csv"),
        ("emg_30days", 300, 50, "sub5/day30/D30M22T4.csv"),
    ],
)
def test_the_armband_sets_have_the_arena_s_trials(tmp_path, monkeypatch, name, rows, first, path):
    asked, counts = [], np.arange(8.0 * rows).reshape(rows, 8)
    monkeypatch.setattr(np, "loadtxt", lambda file, **_: asked.append(file) or counts / 128)
    arrays = ARENA_SETS[name].cut(tmp_path, name)
    assert Expected.of(arrays).trials == ARENA_SETS[name].files[name].trials
    assert (asked[-1], arrays["X"][-1, :, 0].tolist()) == (tmp_path / path, counts[first].tolist())


def test_flicker_is_cut_from_its_cues_at_half_the_rate(server, tmp_path, monkeypatch):
    session, cues = "2012.07.06-19.02.16", {1: "rest", 3: "21Hz", 4: "17Hz", 2: "13Hz"}
    monkeypatch.setattr(cutting, "SSVEP_RECORDS", {"subject01": session})
    wave = np.sin(2 * np.pi * np.arange(5 * 256) / 256 * np.array([[1], [21], [17], [13]]))
    signal = np.tile(np.pad(0.01 * wave, ((0, 0), (256, 256))).ravel(), (8, 1))
    info = mne.create_info(list(cutting.SSVEP_CHANNELS), 256, "eeg")
    mne.io.RawArray(signal, info, first_samp=10, verbose="error").save(tmp_path / "a_raw.fif")
    events = [[10 + 256 * (1 + 7 * n), 0, code] for n, code in enumerate(cues)]
    mne.write_events(tmp_path / "a-eve.fif", np.array(events))
    ends = ("_raw.fif", "-eve.fif")
    pack(
        server[0] / "a.zip",
        {f"subject01/record-[{session}]{e}": (tmp_path / f"a{e}").read_bytes() for e in ends},
    )
    facts = {"y": [*cues.values()], "subject": ["subject01"] * 4, "session": [session] * 4}
    facts |= {"X": np.zeros((4, 8, 640)), "rate": 128.0, "channels": cutting.SSVEP_CHANNELS}
    expect(monkeypatch, "ssvep_exo", ssvep_exo={name: np.array(v) for name, v in facts.items()})
    with pytest.warns(InputWarning):
        folder = evosearch.fetch("ssvep_exo", tmp_path, mirror=f"{server[1]}/a.zip")
    found = np.load(folder / "ssvep_exo.npz")["X"][:, 0] / cutting.SSVEP_PEAK
    np.testing.assert_allclose(found[:, 10:-10], wave[:, ::2][:, 10:-10], atol=0.03)


def test_beats_are_cut_from_lead_mlii_and_a_broken_download_goes_on(server, tmp_path, monkeypatch):
    folder, address = server
    samples, codes = np.array([77, 400, 700, 1001, 1300, 1750]), [*"NA~VLN"]
    signal = np.full((1800, 2), 1024)
    signal[:, 1] += sum(200 * np.exp(-(((np.arange(1800) - s) / 9) ** 2)) for s in samples).astype(
        int
    )
    about = {"fmt": ["212"] * 2, "adc_gain": [200] * 2, "baseline": [1024] * 2}
    wfdb.wrsamp(
        "114", 360, ["mV"] * 2, ["V5", "MLII"], d_signal=signal, write_dir=str(folder), **about
    )
    monkeypatch.setattr(cutting, "MITBIH_RECORDS", {"mitbih_ds1": "114"})
    names = ("114.hea", "114.dat", "114.atr")
    monkeypatch.setitem(ARENA_SETS, "mitbih", replace(ARENA_SETS["mitbih"], names=names))
    facts = {"X": np.zeros((3, 1, 180)), "y": [*"SVN"], "subject": ["114"] * 3}
    facts |= {"session": ["1"] * 3, "rate": 120.0, "channels": ["MLII"]}
    expect(monkeypatch, "mitbih", mitbih_ds1={name: np.array(v) for name, v in facts.items()})
    with pytest.raises(RunError, match=r"114\.atr.*Repeat the command"):
        evosearch.fetch("mitbih", tmp_path, mirror=address)
    (folder / "114.dat").unlink()
    wfdb.wrann("114", "atr", samples, codes, write_dir=str(folder))
    with pytest.warns(InputWarning):
        beats = np.load(evosearch.fetch("mitbih", tmp_path, mirror=address) / "mitbih_ds1.npz")["X"]
    np.testing.assert_allclose(beats[:, 0, 119:122], [[179, 200, 179]] * 3, atol=15)
    assert (beats[:, 0, 110:130].argmax(1) == 10).all()


@pytest.mark.parametrize("name", ["emg_kanoga", "ssvep_exo", "somach"])
def test_the_checksums_are_those_of_the_real_files(data, name):
    for file, expected in ARENA_SETS[name].files.items():
        found = Expected.of(dict(np.load(data / f"arena/{file}.npz")))
        assert replace(found, probes=expected.probes and found.probes) == expected


def test_resampled_values_may_round_otherwise():
    expected = Expected("", "a", (5, -5))
    assert expected.has_samples_of(Expected("", "b", (6, -4)))
    assert not expected.has_samples_of(Expected("", "b", (5, 5)))


def test_arena_fetches_each_set_that_a_task_reads(tmp_path, monkeypatch):
    fetched = []
    monkeypatch.setattr("evosearch.api.data.fetch_dataset", lambda n, *_, **__: fetched.append(n))
    monkeypatch.setattr("evosearch.api.data.other_samples", lambda *_: [])
    assert evosearch.fetch("arena", tmp_path) == tmp_path / "arena"
    assert fetched == list(arena.FOR_TASKS)
    with pytest.raises(InputError, match="one dataset"):
        evosearch.fetch("arena", tmp_path, mirror="unused")

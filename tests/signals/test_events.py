import numpy as np
import pytest
from eeglabio.epochs import export_set
from scipy.io import loadmat, savemat

from evosearch.errors import InputError
from evosearch.signals import describe, load_domain
from evosearch.signals.events.markers import IN_GAP, OUTSIDE
from evosearch.signals.events.matching import class_of
from evosearch.signals.recording import Event
from evosearch.study import DomainSettings
from tests.signals.writers import NAMES, RATE, bids, edf, eeg_edf, fif, noise, xdf

SIDES = {"events": {"left": "left", "right": "right"}, "trial": [0, 0.5]}


def labels(domain):
    return [domain.classes[label] for label in domain.labels]


@pytest.mark.parametrize(
    ("name", "asked", "expected"),
    [
        ("cue/left", {"left": "a"}, "a"),
        ("left/7", {"left": "a"}, "a"),
        ("Stimulus/S  1", {"S1": "a"}, "a"),
        ("cue/left/loud", {"left": "a", "loud/left": "b"}, "b"),
        ("cue/left", {"left": "a", "cue/left": "b"}, "b"),
        ("cue/leftover", {"left": "a"}, None),
        ("left", {"cue/left": "a"}, None),
    ],
)
def test_a_name_of_several_parts_matches_by_any_of_them(name, asked, expected):
    assert class_of(Event(0, 0, name), asked) == expected


def test_an_event_that_matches_two_classes_is_refused():
    with pytest.raises(InputError, match="'cue/left' matches cue, left"):
        class_of(Event(0, 0, "cue/left"), {"cue": "a", "left": "b"})


def test_a_bids_type_is_found_whatever_values_it_has(tmp_path):
    for run, values in enumerate(([7, 8, 7, 8], [7, 8, 9, 10]), 1):
        table = {"onset": range(4), "duration": 0, "trial_type": ["left", "right"] * 2}
        bids(tmp_path, f"sub-a_task-t_run-{run}", noise(5, seed=run), table | {"value": values})
    place = {"dataset": "bids", "path": str(tmp_path)}
    assert labels(load_domain(DomainSettings(**place, **SIDES))) == ["left", "right"] * 4
    assert len(load_domain(DomainSettings(**place, events={7: "a"}, trial=[0, 1]))) == 3


def test_an_eeglab_epoch_is_named_by_the_event_that_it_is_locked_to(tmp_path, load):
    path, trials = tmp_path / "a.set", noise(3).T.reshape(2, 3, RATE).swapaxes(0, 1)
    export_set(
        str(path), trials / 1e6, RATE, np.c_[[0, 100, 200], [0] * 3, [1] * 3], 0, 0.99, NAMES
    )
    within = [["left"], ["right", "left"], ["left", "blink"]]
    epochs = np.empty(3, [("event", "O"), ("eventtype", "O"), ("eventlatency", "O")])
    events = []
    for index, names in enumerate(within):
        steps = np.arange(len(names))
        epochs[index] = (len(events) + steps + 1, np.array(names, "O"), (300 * steps).astype("O"))
        events += [(name, RATE * index + 30 * i + 1, index + 1) for i, name in enumerate(names)]
    content = {name: value for name, value in loadmat(path).items() if name[0] != "_"}
    content["event"] = np.array(events, [("type", "O"), ("latency", "O"), ("epoch", "O")])
    savemat(path, content | {"epoch": epochs}, appendmat=False)
    assert labels(load("a.set", events=SIDES["events"])) == ["left", "right", "left"]


@pytest.mark.parametrize(
    ("name", "text", "key"),
    [
        ("a_events.tsv", "onset\tduration\ttrial_type\n1\tn/a\tleft\n2.5\t0\tright\n", None),
        ("a-markers.csv", "Session 4\n\nStart;Condition\n1,0;left\n2,5;right\n", None),
        ("cues of a.csv", "sample,label\n100,left\n250,right\n", "cues of {name}.csv"),
        ("logs/a.txt", "time_ms event\n1000 left\n2500 right\n", "logs/{name}.txt"),
    ],
)
def test_events_may_come_from_a_table_beside_the_recording(tmp_path, load, name, text, key):
    eeg_edf(tmp_path / "a.edf", noise(4))
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(text)
    domain = load("*.edf", events_file=key, **SIDES)
    assert (domain.seconds.tolist(), labels(domain)) == ([1, 2.5], ["left", "right"])


@pytest.mark.parametrize(
    ("column", "names"), [("file", ["s1.edf", "s2"]), ("subject", ["01", "02"])]
)
def test_one_table_may_hold_the_events_of_several_recordings(tmp_path, load, column, names):
    for person in (1, 2):
        eeg_edf(tmp_path / f"s{person}.edf", noise(4, seed=person))
    (tmp_path / "all.csv").write_text(
        f"{column},onset,label\n{names[0]},1,left\n{names[1]},2,right"
    )
    domain = load("s{subject}.edf", events_file="all.csv", **SIDES)
    assert (domain.subjects.tolist(), labels(domain)) == (["1", "2"], ["left", "right"])


def test_a_table_of_events_may_share_the_stamps_of_its_recording(tmp_path, table, save, load):
    frame = table()
    save(frame.assign(time=frame.time + 1.7e9), "a.csv")
    (tmp_path / "a_events.csv").write_text("timestamp,label\n1700000001,left\n1700000002.5,right")
    assert load("*.csv", **SIDES).seconds.tolist() == [1, 2.5]


@pytest.mark.parametrize(
    ("text", "key", "message"),
    [
        ("when,label\n1,left", "cues.csv", "cues.csv has no column 'onset'"),
        ("onset,label\n1,left\nsoon,right", "cues.csv", "line 3, column 'onset': 'soon'"),
        ("onset,hand\n1,left", "cues.csv", "Set label_column to one of: onset, hand"),
        ("onset,label\n1000,left\n2000,right", "cues.csv", "or in another unit"),
        ("onset,label\nn/a,left\n,right", "cues.csv", "2 events have no onset"),
        ("subject,onset,label\n1,1,left\n2,1,right", "cues.csv", "events of several subjects"),
        ("[]", "cues.json", "neither a table of events nor a file of annotations"),
        ("PK\5\6" + 18 * "\0", "cues.xlsx", "the workbook is damaged"),
        ("", "{name}.tsv", "no file beside it matches events_file"),
        ("", "{run}.csv", "unknown field {run}"),
    ],
)
def test_a_wrong_table_of_events_is_refused_with_the_cause(tmp_path, load, text, key, message):
    eeg_edf(tmp_path / "a.edf", noise(4))
    if text:
        (tmp_path / key).write_text(text)
    with pytest.raises(InputError, match=message):
        load("a.edf", events_file=key, **SIDES)


@pytest.mark.parametrize("own_file", [False, True])
def test_without_trial_the_span_of_an_annotation_is_labelled(tmp_path, load, own_file):
    spans = [(0, 4, "awake"), (4, 6, "asleep"), (10, 2, "unscored"), (12, 2, "awake")]
    eeg_edf(tmp_path / "night.edf", noise(14), None if own_file else spans)
    edf(tmp_path / "stages.edf", {}, 1, spans)
    keys = {"events_file": "stages.edf"} if own_file else {}
    domain = load("night.edf", window=2, events={"awake": "w", "asleep": "s"}, **keys)
    assert (domain.seconds.tolist(), labels(domain)) == ([0, 2, 4, 6, 8, 12], list("wwsssw"))


def test_samples_that_spans_of_two_classes_claim_get_neither(tmp_path, load):
    eeg_edf(tmp_path / "a.edf", noise(5), [(0, 3, "left"), (2, 3, "right")])
    domain = load("a.edf", window=1, events=SIDES["events"])
    assert domain.seconds.tolist() == [0, 1, 3, 4]
    assert "overlap" in domain.warnings[0]


def test_events_without_a_duration_need_trial(tmp_path, load):
    fif(tmp_path / "a_raw.fif", noise(4), [(100, "left"), (200, "right")])
    with pytest.raises(InputError, match="no duration, so events needs trial"):
        load("a_raw.fif", events=SIDES["events"])


def test_every_event_is_used_or_not_asked_for_or_lost_with_the_reason(tmp_path, load):
    cues = [(0.5, "left"), (1, "blink"), (1.5, "right"), (3.8, "right"), (9, "left")]
    eeg_edf(tmp_path / "a.edf", noise(4), [(onset, 0, name) for onset, name in cues])
    domain = load("a.edf", **SIDES)
    assert describe(domain)["events"] == [
        {"event": "blink", "found": 1, "used": 0, "not_asked_for": 1, "lost": {}},
        {"event": "left", "found": 2, "used": 1, "not_asked_for": 0, "lost": {OUTSIDE: 1}},
        {"event": "right", "found": 2, "used": 1, "not_asked_for": 0, "lost": {IN_GAP: 1}},
    ]
    assert len(domain.warnings) == 2


@pytest.mark.parametrize("claimed_rate", [0, 1, 500])
def test_markers_stay_at_their_stamps_whatever_rate_they_claim(tmp_path, load, claimed_rate):
    times = np.array([0.3, 0.9, 2.4, 2.95])
    markers = ("Markers", claimed_rate, 70 + times, ["left", "right"] * 2)
    xdf(tmp_path / "a.xdf", ("EEG", RATE, 70 + np.arange(400) / RATE, noise(4)), markers)
    assert load("a.xdf", **SIDES).seconds == pytest.approx(times)


def test_numbers_that_come_evenly_are_each_a_marker_but_those_of_a_gaze_are_none(tmp_path, load):
    stamps = np.arange(400) / RATE
    markers = ("Markers", 1, [0, 1, 2, 3], [[5], [5], [6], [6]])
    xdf(tmp_path / "a.xdf", ("EEG", RATE, stamps, noise(4)), markers, ("Gaze", 0, stamps, noise(4)))
    found = describe(load("a.xdf", events={5: "a", 6: "b"}, trial=[0, 1]))["events"]
    assert [(row["event"], row["used"]) for row in found] == [("5", 2), ("6", 2)]


def test_a_dropout_moves_no_marker_and_loses_the_one_inside_it(tmp_path, load):
    stamps = np.r_[0:300, 400:700] / RATE
    markers = ("Markers", 0, [1, 3.4, 5], ["left", "left", "right"])
    xdf(tmp_path / "a.xdf", ("EEG", RATE, stamps, signal := noise(6)), markers)
    windows = load("a.xdf", **SIDES).windows(slice(None))
    np.testing.assert_allclose(windows, [signal[100:150].T, signal[400:450].T], atol=1e-4)


@pytest.mark.parametrize("shift", [-5e4, 1.6e9])
def test_markers_on_another_clock_are_named_as_the_cause(tmp_path, load, shift):
    markers = ("Markers", 0, [1 + shift, 2 + shift], ["left", "right"])
    xdf(tmp_path / "a.xdf", ("EEG", RATE, np.arange(400) / RATE, noise(4)), markers)
    with pytest.raises(InputError, match=r"2 events lie outside.*another clock"):
        load("a.xdf", **SIDES)


@pytest.mark.parametrize("cell", ["5:9", "9;5", "5 | 9", "9+5", "5 9", "beep; 5"])
def test_one_cell_may_hold_several_events(table, save, load, cell):
    marks = np.full(4 * RATE, "", object)
    marks[[100, 200]] = "5", cell
    save(table(rate=RATE, marker=marks))
    assert load("rest.csv", events={5: "a"}, trial=[0, 1]).seconds.tolist() == [1, 2]
    assert load("rest.csv", events={cell: "a"}, trial=[0, 1]).seconds.tolist() == [2]


@pytest.mark.parametrize("name", ["response:left", "12:05:30", "left, then right"])
def test_a_name_that_only_holds_such_a_mark_stays_whole(tmp_path, load, name):
    eeg_edf(tmp_path / "a.edf", noise(4), [(1, 0, "left"), (2, 0, name)])
    found = describe(load("a.edf", events={"left": "a"}, trial=[0, 1]))["events"]
    assert {row["event"]: row["found"] for row in found} == {"left": 1, name: 1}


def test_openvibes_events_each_have_their_own_time_and_duration(table, save, load):
    cells = np.full((4 * RATE, 3), "", object)
    cells[124], cells[300] = ("33025:33026", "1.0:1.2", "0:1"), ("33025", "3.0", "0")
    columns = dict(zip(("Event Id", "Event Date", "Event Duration"), cells.T, strict=True))
    frame = table(rate=RATE, **columns)
    frame.loc[390, "time"] = np.nan
    save(frame.rename(columns={"time": "Time:100Hz"}))
    assert load("rest.csv", events={33025: "a"}, trial=[0, 0.5]).seconds.tolist() == [1, 3]
    assert load("rest.csv", window=0.5, events={33026: "a"}).seconds.tolist() == [1.2, 1.7]

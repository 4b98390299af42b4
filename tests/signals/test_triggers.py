import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evosearch.signals import describe
from evosearch.signals.events.triggers import FALLING, PASSING, trigger_events
from tests.signals.writers import RATE, edf, eeg_edf, fif, noise, pulses, raw_of

CUES = [(50, 3), (150, 5), (250, 3), (350, 4)]
ASKED = {"events": {3: "a", 4: "b", 5: "c"}, "trial": [0, 0.2]}


def onsets(**lines):
    return [(event.start, event.name) for event in trigger_events(lines) if not event.lost]


def trials(domain):
    """List the first sample and the class of each trial."""
    pairs = zip(domain.seconds, domain.labels, strict=True)
    return [(round(seconds * RATE), domain.classes[label]) for seconds, label in pairs]


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.sampled_from([0, 0, 1, 2, 3, 6, 257]), st.integers(2, 6)), max_size=12)
)
def test_steps_are_the_events_that_mne_finds(steps):
    line = np.concatenate([np.zeros(20), *(np.full(n, code) for code, n in steps), np.zeros(20)])
    found = mne.find_events(raw_of(np.zeros((len(line), 2)), STI101=line), verbose="error")
    assert onsets(STI101=line) == [(sample, str(code)) for sample, _, code in found]


@pytest.mark.parametrize("combined", ["STI101", "STI 014", None])
def test_single_lines_are_bits_of_one_code(tmp_path, load, combined):
    code = pulses(500, CUES)
    lines = {f"STI 00{bit + 1}": 5.0 * (code & 2**bit > 0) for bit in range(3)}
    fif(tmp_path / "a_raw.fif", noise(5), **lines, **({combined: code} if combined else {}))
    assert trials(load("a_raw.fif", **ASKED)) == [(50, "a"), (150, "c"), (250, "a"), (350, "b")]


def test_label_column_chooses_the_trigger_channel(tmp_path, load):
    fif(tmp_path / "a_raw.fif", noise(5), STI101=pulses(500, CUES), STI102=pulses(500, [(90, 4)]))
    domain = load("a_raw.fif", events={4: "b"}, trial=[0, 0.2], label_column="STI102")
    assert trials(domain) == [(90, "b")]


def test_a_falling_step_and_a_code_on_its_way_to_another_are_lost_with_the_reason(tmp_path, load):
    line = pulses(500, [(50, 1), (250, 6)], width=30)
    line[60:70], line[250] = 257, 2
    fif(tmp_path / "a_raw.fif", noise(5), STI101=line)
    domain = load("a_raw.fif", events={1: "a", 2: "b", 6: "c"}, trial=[0, 0.2])
    assert trials(domain) == [(50, "a"), (251, "c")]
    lost = {row["event"]: row["lost"] for row in describe(domain)["events"]}
    assert lost == {"1": {FALLING: 1}, "2": {PASSING: 1}, "6": {}, "257": {}}


@pytest.mark.parametrize("idle", [0xFF00, 0x3F0000, 0x10FF00, 0xF0])
def test_bits_that_idle_high_are_no_part_of_a_code(tmp_path, load, idle):
    eeg_edf(tmp_path / "a.bdf", noise(5), Status=(None, idle + pulses(500, CUES)))
    assert trials(load("a.bdf", **ASKED)) == [(50, "a"), (150, "c"), (250, "a"), (350, "b")]


def test_a_channel_that_holds_each_code_until_the_next_marks_every_change():
    assert onsets(trigger=np.repeat([0, 2, 1, 3, 1], 10)) == [
        (10, "2"),
        (20, "1"),
        (30, "3"),
        (40, "1"),
    ]


def test_a_trigger_channel_at_another_rate_gives_no_codes_of_its_own(tmp_path, load):
    slow = pulses(250, [(sample // 2, code) for sample, code in CUES])
    edf(tmp_path / "a.edf", {"C3": ("uV", noise(5)[:, 0]), "Trigger": (None, slow)}, 5)
    domain = load("a.edf", **ASKED)
    assert trials(domain) == [(50, "a"), (150, "c"), (250, "a"), (350, "b")]
    assert sum(row["found"] for row in describe(domain)["events"]) == 4


def test_a_cue_in_a_trigger_channel_and_in_an_annotation_is_one_trial(tmp_path, load):
    fif(tmp_path / "a_raw.fif", noise(5), CUES, STI101=pulses(500, CUES))
    assert len(load("a_raw.fif", **ASKED)) == 4

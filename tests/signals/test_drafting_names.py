"""`init` takes a part of the names for a field on evidence, and else asks."""

import sys
from itertools import product
from string import Formatter

import numpy as np
import pytest

import evosearch
from evosearch.cli import data as commands
from evosearch.signals.files.patterns import match_pattern
from evosearch.study import load_study

pytestmark = pytest.mark.filterwarnings("ignore::evosearch.errors.InputWarning")

VALUES = {
    "p": ("1", "2", "10"),
    "name": ("ann", "bob", "cy"),
    "word": ("rest", "hand_open"),
    "odd": ("alpha", "gamma"),
    "side": ("left", "right"),
    "grip": ("fist", "open"),
    "c": ("0", "1", "2", "11"),
    "n": ("1", "2"),
    "f": ("20", "50"),
}


@pytest.fixture
def tree(tmp_path):
    """Writes a file for each choice of the template's values, and gives the choice of each."""

    def write(template):
        fields = list(dict.fromkeys(f for _, f, _, _ in Formatter().parse(template) if f))
        rng, choices = np.random.default_rng(0), {}
        for values in product(*(VALUES[field] for field in fields)):
            choice = dict(zip(fields, values, strict=True))
            path = tmp_path / "data" / (template.format(**choice) + ".npy")
            path.parent.mkdir(parents=True, exist_ok=True)
            np.save(path, rng.normal(size=(200, 2)))
            choices[path] = choice
        return choices

    return write


def assert_read_as(study, choices, fields):
    found = match_pattern(load_study(study).target.files)
    assert {file.path: (file.subject, file.session, file.label) for file in found} == {
        path: tuple(choice.get(field, "") for field in fields) for path, choice in choices.items()
    }


@pytest.mark.parametrize(
    ("template", "fields"),
    [
        ("subject{name}-{word}-{n}", ("name", "", "word")),
        ("S{p}/{word}_run{n}", ("p", "n", "word")),
        ("sub-{p}_ses-{n}_task-{odd}", ("p", "n", "odd")),
        ("p{p}_{odd}", ("p", "", "odd")),
        ("wearer{p}-day{n}-{grip}", ("p", "n", "grip")),
        ("subject{p}/s{n}_gesture{c}", ("p", "", "c")),
        ("S{p}/{grip}{c}", ("p", "", "grip")),
        ("S{p}/day{n}/{word}_{c}", ("p", "n", "word")),
        ("s{p}_x_{n}/s{p}_x_{n}-{grip}-{f}-emg", ("p", "n", "grip")),
    ],
)
def test_parts_with_evidence_need_no_question(tree, tmp_path, template, fields):
    choices = tree(template)
    study = evosearch.init(tmp_path / "data", tmp_path / "study.toml", rate=200)
    assert_read_as(study, choices, fields)


@pytest.mark.parametrize(
    ("template", "answers", "fields"),
    [
        ("S{p}/S{p}_{f}P_C{c}_R{n}", {"label": 3}, ("p", "", "c")),
        ("subject{p}/R_{n}_C_{c}", {"label": 3}, ("p", "", "c")),
        ("R_{n}_C_{c}", {"label": 2}, ("", "", "c")),
        ("sub{p}/day{n}/D{n}M{c}T{f}", {"label": 3}, ("p", "n", "c")),
        ("Participant{p}/EMG_gesture_{n}_{c}", {"label": 3}, ("p", "", "c")),
        ("{word}/{name}_{n}", {"subject": 2, "label": 1}, ("name", "", "word")),
        ("{name}/s{n}_gesture{c}", {"subject": 1}, ("name", "", "c")),
        ("P{p}_S{n}_class{c}", {"subject": 1}, ("p", "", "c")),
        ("s{p}_{side}_{c}", {"label": 3}, ("p", "", "c")),
        ("s{p}_{side}_{grip}", {"label": 3}, ("p", "", "grip")),
        ("s{p}_cond{n}_{grip}", {"label": 3}, ("p", "", "grip")),
        ("{p}_{c}", {"subject": 1, "label": 2}, ("p", "", "c")),
    ],
)
def test_parts_without_evidence_are_shown_and_asked_about(
    tree, tmp_path, template, answers, fields
):
    choices, out = tree(template), tmp_path / "study.toml"
    with pytest.raises(evosearch.InputError) as question:
        evosearch.init(tmp_path / "data", out, rate=200)
    assert all(f"--{flag} N" in str(question.value) for flag in answers)
    for field in next(iter(choices.values())):
        listed = ", ".join(
            sorted(VALUES[field], key=lambda value: value.zfill(9) if value.isdigit() else value)
        )
        assert listed in str(question.value)
    assert not out.exists()
    assert_read_as(evosearch.init(tmp_path / "data", out, rate=200, **answers), choices, fields)


def test_a_terminal_is_asked_until_the_answer_fits(tree, tmp_path, monkeypatch):
    choices, typed, asked = tree("S{p}_{f}P_C{c}"), ["fast", "200", "9", "3"], []
    monkeypatch.setattr(commands, "prompt", lambda text, **_: asked.append(text) or typed.pop(0))
    for stream in (sys.stdin, sys.stdout):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    commands.init(tmp_path / "data", tmp_path / "study.toml")
    assert [text.endswith("in Hz?") for text in asked] == [True, True, False, False]
    assert "Part 9 cannot be the label" in asked[-1]
    assert_read_as(tmp_path / "study.toml", choices, ("p", "", "c"))


def test_a_pattern_answers_for_names_that_the_parts_do_not_fit(tree, tmp_path):
    choices = tree("x{f}{n}_{odd}")
    pattern = "x{subject:2}{session}_{label}.npy"
    study = evosearch.init(tmp_path / "data", tmp_path / "study.toml", rate=200, pattern=pattern)
    assert_read_as(study, choices, ("f", "n", "odd"))


def test_many_people_get_the_per_subject_protocol_and_the_other_questions_work(tree, tmp_path):
    tree("s{p}_day{n}_{grip}_rep{c}")
    study = evosearch.init(tmp_path / "data", tmp_path / "study.toml", rate=200)
    assert load_study(study).validation.protocol == "per-subject"
    text = study.read_text()
    for key in ("calibration_trials = 1", "calibration = 0", 'test_sessions = ["2"]'):
        assert f"# {key}" in text
        study.write_text(text.replace(f"# {key}", key))
        assert evosearch.inspect(study)["target"]["classes"]

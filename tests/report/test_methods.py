"""The methods are written from the study, and claim nothing that it did not do."""

from typing import get_args

import pytest

from evosearch.report.sections.methods import FITNESS, STRATEGIES
from evosearch.study import SearchSettings
from tests.report.folders import begun, finished, note
from tests.report.reading import sections, table


def methods(folder):
    return " ".join(sections(folder)["Methods"].text)


def test_they_give_the_data_the_winners_input_and_the_groups_behind_intervals(tmp_path):
    text = methods(finished(begun(tmp_path)))
    assert "1,200 windows of 2 s in 2 classes from 3 subjects, on 2 channels (C3, C4)" in text
    assert "the band from 8 to 32 Hz, with Euclidean alignment" in text
    assert "12 recordings in the source and 3 subjects in the target" in text


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ("seed=41", "seed 41"),
        ("validation.group_by=none", "scores run higher than on new recordings"),
        ("validation.group_by=subject", "split by subject"),
        ("validation.align_on=unlabelled", "unlabelled test data included"),
        ("validation.align_on=training", "fitted on training data alone"),
        ("validation.protocol=per-subject validation.calibration=0.25", "first 25 % of the rest"),
        ("validation.protocol=per-subject validation.test_sessions=[b,c]", "sessions b and c"),
        ("target.bandpass=[1,40] target.notch=50", "from 1 to 40 Hz and notched at 50 Hz"),
        ("search.fitness=independent", "both trained from scratch"),
        ("search.minimise_size=true", "third objective"),
        ("search.space=/home/someone/mine.toml", "The space “mine” was"),
    ],
)
def test_a_setting_is_told_only_where_it_is_made(tmp_path, settings, phrase):
    assert phrase in methods(begun(tmp_path / "set", *settings.split()))
    assert phrase not in methods(begun(tmp_path / "default"))


@pytest.mark.parametrize(("key", "words"), [("strategy", STRATEGIES), ("fitness", FITNESS)])
def test_every_choice_of_the_study_has_its_words(key, words):
    assert set(words) == set(get_args(SearchSettings.model_fields[key].annotation))


def test_a_run_resumed_under_other_versions_lists_both(tmp_path):
    folder = begun(tmp_path)
    for day, version in (("03", "9.9"), ("04", "10.0")):
        note(folder, "start", time=f"2030-01-{day}T00:00:00+00:00", versions={"torch": version})
    assert table(sections(folder)["Methods"], "Software") == {
        "2030-01-02 03:04": ["torch 9.9"],
        "2030-01-04 00:00": ["torch 10.0"],
    }

"""Programs written for the first version keep working.

first_surface.json is what `surface.py` found in that version. Never write it anew.
"""

import json
from pathlib import Path

import pytest

from tests.api import surface

FIRST = json.loads(Path(__file__).with_name("first_surface.json").read_text(encoding="utf-8"))
SIGNATURES, STUDY_KEYS = surface.signatures(), surface.study_keys()


@pytest.mark.parametrize("name", FIRST["signatures"])
def test_a_call_or_command_still_takes_what_it_took_and_needs_no_more(name):
    before = {key: words.split() for key, words in FIRST["signatures"][name].items()}
    now = {key: words.split() for key, words in SIGNATURES[name].items()}
    assert now["positional"][: len(before["positional"])] == before["positional"]
    assert set(now["named"]) >= set(before["named"])
    assert set(now["required"]) <= set(before["required"])


@pytest.mark.parametrize("table", FIRST["study_keys"])
def test_a_table_of_the_study_still_has_its_keys(table):
    assert set(STUDY_KEYS[table].split()) >= set(FIRST["study_keys"][table].split())

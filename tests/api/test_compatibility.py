"""Programs written for a released version keep working.

Each `*_surface.json` is what `surface.py` found in that version. Never write one anew.
"""

import json
from pathlib import Path

import pytest

from tests.api import surface

SIGNATURES, STUDY_KEYS = surface.signatures(), surface.study_keys()
RELEASES = sorted(Path(__file__).parent.glob("*_surface.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def test_a_call_or_command_still_takes_what_it_took_and_needs_no_more(released):
    for name, signature in released["signatures"].items():
        before = {key: words.split() for key, words in signature.items()}
        now = {key: words.split() for key, words in SIGNATURES[name].items()}
        assert now["positional"][: len(before["positional"])] == before["positional"], name
        assert set(now["named"]) >= set(before["named"]), name
        assert set(now["required"]) <= set(before["required"]), name


def test_a_table_of_the_study_still_has_its_keys(released):
    for table, keys in released["study_keys"].items():
        assert set(STUDY_KEYS[table].split()) >= set(keys.split()), table

import time

import pytest

from evosearch.errors import InputError
from evosearch.runs import Journal, read_events, read_table, write_table


def journal(path, *keys):
    opened = Journal(path, lambda event: None, time.monotonic())
    for key in keys:
        opened.add("fit", key)
    opened.close()


def test_a_journal_cut_anywhere_keeps_its_whole_lines_and_goes_on(tmp_path):
    path = tmp_path / "journal.jsonl"
    journal(path, "a", "b")
    whole = path.read_bytes()
    for end in range(len(whole) + 1):
        path.write_bytes(whole[:end])
        assert len(list(read_events(path))) == whole[:end].count(b"\n")
        journal(path, "a", "b", "c")
        assert [event["key"] for event in read_events(path)] == ["a", "b", "c"]


def test_damage_within_a_journal_is_named_and_nothing_is_cut(tmp_path):
    path = tmp_path / "journal.jsonl"
    journal(path, "a", "b", "c")
    path.write_bytes(damaged := path.read_bytes().replace(b'"b"}', b'"b'))
    with pytest.raises(InputError, match="damaged at line 2"):
        journal(path, "d")
    assert path.read_bytes() == damaged


@pytest.mark.parametrize("label", ["=1+1", "+A1", "-left", "@SUM(A1)", " =1", "'quoted", "\t=1"])
def test_a_label_that_looks_like_a_formula_stays_text(tmp_path, label):
    write_table(tmp_path / "t.csv", [{"label": label, "gain": -0.5}])
    assert (tmp_path / "t.csv").read_text().splitlines()[1] == f"'{label},-0.5"
    assert read_table(tmp_path / "t.csv") == [{"label": label, "gain": "-0.5"}]

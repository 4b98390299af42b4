"""Faults of the folder, budgets and extensions, without Ray."""

import resource
import shutil
import signal
from collections import Counter

import pytest

from evosearch.errors import InputError, RunError
from evosearch.runs import RunFolder, read_json
from evosearch.runs.status import read_status
from evosearch.workflow import stages
from evosearch.workflow.open_run import open_run
from evosearch.workflow.setup import Setup
from tests.cluster.driving import course, events, front


class Killed(BaseException):
    pass


def dying(kind, count):
    """A listener that ends the run at the `count`th event of this kind."""
    seen = Counter()

    def listen(event):
        seen[event["event"]] += 1
        if seen[kind] == count:
            raise Killed

    return listen


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_torn_last_line_costs_only_its_own_fit(search_inline, unbroken, tmp_path):
    with pytest.raises(Killed):
        search_inline(tmp_path, listener=dying("fit", 20))
    journal = tmp_path / "journal.jsonl"
    journal.write_bytes(journal.read_bytes()[:-40])
    assert read_status(RunFolder(tmp_path)).fits == 19
    search_inline(tmp_path)
    assert (front(tmp_path), course(tmp_path)) == (front(unbroken), course(unbroken))


def test_a_full_disk_gives_a_message_and_the_run_resumes(search_inline, unbroken, tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    assert signal.getsignal(signal.SIGXFSZ) == signal.SIG_IGN  # so writes fail, as on a full disk

    def fill(event):
        if event["event"] == "generation":
            size = (tmp_path / "journal.jsonl").stat().st_size
            resource.setrlimit(resource.RLIMIT_FSIZE, (size + 700, limits[1]))

    try:
        with pytest.raises(RunError, match=r"Cannot write .*Finished work is kept"):
            search_inline(tmp_path, listener=fill)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (tmp_path / "journal.jsonl").read_bytes().endswith(b"\n")
    assert not list(tmp_path.rglob("*.partial"))
    search_inline(tmp_path)
    assert (front(tmp_path), course(tmp_path)) == (front(unbroken), course(unbroken))


def test_a_second_run_in_a_busy_folder_is_refused(search_inline, tiny_study, tmp_path):
    with open_run(Setup.find(tiny_study), tmp_path):
        before = contents(tmp_path)
        with pytest.raises(InputError, match="Another evosearch command is working"):
            search_inline(tmp_path)
        assert contents(tmp_path) == before


def test_a_journal_that_something_else_writes_to_stops_the_run(search_inline, unbroken, tmp_path):
    def intrude(event):
        if event["event"] == "generation":
            with (tmp_path / "journal.jsonl").open("a") as file:
                file.write('{"event":"stage","name":"search","elapsed":1}\n')

    with pytest.raises(RunError, match="Something else has written"):
        search_inline(tmp_path, listener=intrude)
    search_inline(tmp_path)
    assert front(tmp_path) == front(unbroken)


def test_a_changed_study_or_recording_is_refused(search_inline, tiny_study, unbroken, tmp_path):
    before = contents(unbroken)
    with pytest.raises(InputError, match=r"training\.epochs was 8 and is now 9"):
        search_inline(unbroken, "training.epochs=9")
    copy = shutil.copytree(tiny_study.parent, tmp_path / "data")
    recording = next((copy / "eeg").iterdir())
    lines = recording.read_text().splitlines()
    lines[500] = lines[500].rpartition(",")[0] + ",1.234"
    recording.write_text("\n".join(lines) + "\n")
    with pytest.raises(InputError, match="the content of the target data has changed"):
        search_inline(unbroken, study=copy / tiny_study.name)
    assert contents(unbroken) == before


def test_an_extended_search_equals_one_that_was_long_from_the_start(
    search_inline, unbroken, tmp_path
):
    assert search_inline(tmp_path, "search.generations=2")["evaluations"] == 8
    assert search_inline(tmp_path)["evaluations"] == 16
    assert front(tmp_path) == front(unbroken)
    assert set(course(unbroken)) <= set(course(tmp_path))


def test_a_time_budget_ends_the_search_with_its_benchmark(tiny_study, tmp_path):
    settings = ["compute.workers=0", "search.minutes=1e-6", "benchmark.seeds=1"]
    with open_run(Setup.find(tiny_study, (), settings), tmp_path) as session:
        stages.run(session)
    summary = read_json(tmp_path / "summary.json")
    assert summary["evaluations"] == 4
    assert summary["test"]["source_to_target"]["accuracy"] > 0


def proposed_in(out):
    return [name for event in events(out, "proposals") for name in event["ids"]]


def test_a_steady_search_resumes_without_losing_or_repeating_a_genome(search_inline, tmp_path):
    with pytest.raises(Killed):
        search_inline(tmp_path, "search.strategy=steady-state", listener=dying("evaluation", 6))
    assert len(proposed_in(tmp_path)) > 6
    summary = search_inline(tmp_path, "search.strategy=steady-state")
    proposed, scored = proposed_in(tmp_path), [e["id"] for e in events(tmp_path, "evaluation")]
    assert sorted(proposed) == sorted(scored)
    assert len(set(scored)) == summary["evaluations"] == 16
    assert not events(tmp_path, "refit")


def test_a_time_budget_ends_a_steady_search(search_inline, tmp_path):
    summary = search_inline(tmp_path, "search.strategy=steady-state", "search.minutes=1e-6")
    assert len(proposed_in(tmp_path)) == summary["evaluations"] < 16

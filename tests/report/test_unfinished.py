"""A report can be drawn at any moment of a run, and shows no test score before its time."""

import pytest

from evosearch.errors import InputError
from evosearch.report import write_report
from evosearch.report.contents import RunContents
from evosearch.report.headline import headline
from tests.report.folders import GENOME, ablated, begun, entry, finished, note, searched, searching
from tests.report.reading import sections


def page(folder):
    return write_report(folder).read_text(encoding="utf-8")


def test_a_run_without_an_evaluation_has_its_warnings_and_methods(tmp_path):
    text = page(folder := begun(tmp_path))
    assert "0 of 32 genomes have been scored" in text
    assert "Channel C4 is flat." in text
    assert "Simulated data" not in text
    assert list(sections(folder)) == ["Methods"]


def test_a_run_without_a_journal_is_unfinished(tmp_path):
    (folder := begun(tmp_path)).journal.unlink()
    assert "the run is unfinished" in page(folder)


def test_a_run_in_which_every_genome_has_failed_says_why(tmp_path):
    failed = entry("ddd", None, None) | {"generation": 1, "epochs": 2, "failure": "out of memory"}
    note(folder := begun(tmp_path), "evaluation", **failed)
    note(folder, "generation", generation=1, best=None, front=[], hypervolume=0)
    assert "out of memory" in page(folder)
    assert list(sections(folder)) == ["Failures", "Methods"]


def test_a_search_under_way_shows_its_best_so_far_despite_a_torn_line(tmp_path):
    folder = searching(begun(tmp_path))
    with folder.journal.open("a") as file:
        file.write('{"event": "evalua')
    text = page(folder)
    assert "4 of 32 genomes have been scored" in text
    assert "test data" not in text
    assert "The best so far is mlp on the" in text
    assert sections(folder)["Best so far"].text[0].startswith("Genome aaa")


def test_the_tables_of_an_earlier_winner_are_not_shown(tmp_path):
    folder = searched(finished(begun(tmp_path)), more=4)
    assert folder.table("benchmark").exists()
    assert list(sections(folder)) == ["Winner", "Evolution", "Search", "Failures", "Methods"]
    assert headline(RunContents(folder)).title == "No verdict yet: the search is done"


def test_a_verdict_that_the_search_has_outrun_carries_a_warning(tmp_path):
    folder = finished(begun(tmp_path))
    note(folder, "evaluation", **entry("eee", 0.5, 0.5), generation=2, epochs=2, failure=None)
    assert "date from when it had compared 4 genomes" in headline(RunContents(folder)).warnings[0]


def test_an_ablation_alone_leads_with_its_recommendation(tmp_path):
    folder = ablated(begun(tmp_path, searches=False, genomes=[GENOME]))
    assert "<h1>Which layers to fine-tune</h1>" in page(folder)
    assert headline(RunContents(folder)).detail == "With all, the head."
    assert list(sections(folder)) == ["Ablation", "Genome", "Methods"]


@pytest.mark.parametrize(
    ("damage", "problem"),
    [
        (lambda path: path.unlink(), "is missing"),
        (lambda path: path.write_text(path.read_text().replace(",", ";")), "lacks the column"),
        (lambda path: path.write_text(path.read_text().replace("0.8", "80%")), "is not as"),
    ],
)
def test_a_damaged_table_is_named_with_its_mend(tmp_path, damage, problem):
    damage((folder := finished(begun(tmp_path))).table("classes"))
    with pytest.raises(InputError, match=f"classes.csv {problem}.*evosearch benchmark"):
        write_report(folder)
    assert not (tmp_path / "report.html").exists()

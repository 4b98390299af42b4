import json

import pytest
from typer.testing import CliRunner

import evosearch
from evosearch.cli import app
from tests import support


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Two genomes on one test set, and then one on another."""
    folder, found = tmp_path_factory.mktemp("runs"), {}
    for name, view, seed in (
        ("good", "band-power", 0),
        ("poor", "waveform", 0),
        ("apart", "rms", 1),
    ):
        genomes = [support.Genome(family="linear", view=view)]
        with support.session(folder / name, f"seed={seed}", genomes=genomes) as run:
            found[run.folder.path] = support.stages.run(run, report=False)
    return found


def test_runs_are_paired_only_where_they_share_their_test_windows(runs):
    table, (good, poor, _) = evosearch.compare(*runs), runs.values()
    assert list(table["score"]) == [own["ensemble"]["accuracy"] for own in runs.values()]
    assert list(table["against"].isna()) == [True, False, True]
    gain = poor["ensemble"]["accuracy"] - good["ensemble"]["accuracy"]
    assert table["gain"][1] == pytest.approx(gain, abs=1e-5)
    assert table["gain_low"][1] < gain < table["gain_high"][1] < 0


def test_the_command_prints_a_table_or_json(runs):
    words = ["compare", *map(str, runs)]
    printed = CliRunner().invoke(app, words).stdout
    assert printed.count("over run 1") == 1 and "(simulated data)" in printed
    rows = json.loads(CliRunner().invoke(app, [*words, "--json"]).stdout)["runs"]
    assert [row["against"] for row in rows] == [None, words[1], None]


def test_a_run_without_test_scores_is_refused_by_name(runs, tmp_path):
    support.search(tmp_path / "searched")
    with pytest.raises(evosearch.InputError, match="searched has no test scores"):
        evosearch.compare(*runs, tmp_path / "searched")

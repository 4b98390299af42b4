"""The report reads what the real stages write, which made-up folders cannot show."""

from evosearch.workflow import stages
from evosearch.workflow.open_run import open_run
from evosearch.workflow.setup import Setup
from tests.report.reading import sections, table
from tests.simulated_pair import simulate_pair

SMALL = (
    "compute.workers=0 search.population=2 search.generations=1 training.epochs=1 "
    "validation.folds=2 benchmark.seeds=1 benchmark.genomes=1 windows.step=2 "
    "source.subjects=[01,02] target.subjects=[07,08] validation.protocol=per-subject"
)


def test_run_and_ablate_each_leave_a_report_of_their_own_numbers(tmp_path):
    simulate_pair(tmp_path, 0)
    setup = Setup.find(tmp_path / "study.toml", (), SMALL.split())
    page = tmp_path / "run/report.html"
    with open_run(setup, page.parent) as session:
        summary = stages.run(session)
        assert summary["verdict"] in page.read_text(encoding="utf-8")
        assert 'id="exported-model"' in page.read_text(encoding="utf-8")
        (advice,) = stages.ablate(session, None, [1.0])["recommendations"]
    assert 'id="figure-ablation"' in page.read_text(encoding="utf-8")

    report = sections(session.folder)
    shown = table(report["Scores"], "Accuracy as")["Target, after transfer"][-1]
    assert shown.startswith(f"{100 * summary['test']['source_to_target']['accuracy']:.1f} (")
    assert list(table(report["Subjects"], "Subjects")) == ["07", "08"]
    plans = table(report["Ablation"], "Every plan")
    (recommended,) = (name for name, row in plans.items() if row[0] == "advised")
    assert recommended.partition(" (also: ")[0] == advice["plan"]

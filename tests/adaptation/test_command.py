import pytest
from typer.testing import CliRunner

import evosearch
from evosearch.cli import app
from evosearch.runs import RunFolder
from tests.report.reading import axes_of, sections, table
from tests.simulated_pair import simulate_pair

SMALL = (
    "compute.workers=0 training.epochs=2 validation.folds=2 benchmark.seeds=1 windows.step=2 "
    "source.files=emg/subject{subject}-{label}-{session}.csv source.subjects=[01,02,03] "
    "target.files=emg/subject{subject}-{label}-{session}.csv target.subjects=[04,05] "
    "validation.protocol=per-subject"
)


def test_the_command_the_report_and_python_give_the_same_numbers(tmp_path):
    study, out = simulate_pair(tmp_path, 0), tmp_path / "run"
    options = "--genome dash2019 --amounts 0,0.5 --methods weighting,coral+pooling --optimiser scg"
    settings = [f"--set={setting}" for setting in SMALL.split()]
    done = CliRunner().invoke(
        app, ["adapt", str(study), f"--out={out}", *options.split(), *settings]
    )
    assert done.exit_code == 0, done.output
    report = sections(RunFolder(out))["Adaptation"]

    run = evosearch.Run(out, verbose=False)
    rows = run.adapt(amounts=[0, 0.5], methods=["weighting", "coral+pooling"], optimiser="scg")
    scores = 100 * rows.set_index(["method", "amount"])["accuracy"]
    coral = [f"{score:.1f}" for score in scores["coral+pooling"]]
    assert ["coral+pooling", *coral] in [line.split() for line in done.stdout.splitlines()]
    assert [cell.split()[0] for cell in table(report, "Every method")["CORAL + pooling"]] == coral
    lines = {line.get_label(): line.get_ydata() for line in axes_of(report, "adaptation").lines}
    assert lines["Weighting"] == pytest.approx(list(scores["weighting"]))
    assert lines["Ceiling"][0] == pytest.approx(scores["ceiling", 1])
    assert set(run.table("adaptation_subjects")["subject"]) == {"04", "05"}

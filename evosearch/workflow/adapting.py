"""The adaptation stage, and what it leaves in the folder."""

from typing import Any

from evosearch.adaptation.comparison import adapt
from evosearch.adaptation.settings import AdaptationSettings
from evosearch.genomes import Design
from evosearch.runs import write_json, write_table
from evosearch.workflow.open_run import OpenRun


def adaptation_stage(run: OpenRun, design: Design, settings: AdaptationSettings) -> dict[str, Any]:
    """Compare the methods on the test set, and give adaptation.json with the table's rows."""
    run.stage("adaptation")
    found, study = adapt(design, run.scheduler, settings), run.data.study
    write_table(run.folder.table("adaptation"), found.rows)
    write_table(run.folder.table("adaptation_subjects"), found.subjects)
    result = {
        "id": design.id,
        "genome": design.genome.model_dump(mode="json"),
        "metric": study.search.metric,
        "simulated": run.data.simulated,
        "intervals": found.intervals,
        **settings.model_dump(mode="json"),
        "epochs": settings.epochs or study.training.epochs,
    }
    write_json(run.folder.path / "adaptation.json", result)
    return result | {"rows": found.rows}

"""The adaptation stage, and what it leaves in the folder."""

from typing import Any

from evosearch.adaptation.comparison import adapt
from evosearch.adaptation.settings import Adapting
from evosearch.genomes import Design
from evosearch.runs import write_json, write_table
from evosearch.workflow.session import Session


def adaptation_stage(session: Session, design: Design, settings: Adapting) -> dict[str, Any]:
    """Compare the methods on the test set, and give adaptation.json with the table's rows."""
    session.stage("adaptation")
    found, study = adapt(design, session.scheduler, settings), session.pair.study
    write_table(session.folder.table("adaptation"), found.rows)
    write_table(session.folder.table("adaptation_subjects"), found.subjects)
    result = {
        "id": design.id,
        "genome": design.genome.model_dump(mode="json"),
        "metric": study.search.metric,
        "simulated": session.pair.simulated,
        "intervals": found.intervals,
        **settings.model_dump(mode="json"),
        "epochs": settings.epochs or study.training.epochs,
    }
    write_json(session.folder.path / "adaptation.json", result)
    return result | {"rows": found.rows}

"""The export stage, and the export of other genomes from a run."""

from pathlib import Path
from typing import Any

from evosearch.export.bundle import write_model
from evosearch.export.describing import describe_final
from evosearch.export.folder import replacing
from evosearch.export.manifest import CARD, GENOME, GRAPH, MANIFEST, SOURCE, WEIGHTS, Manifest
from evosearch.genomes import Design
from evosearch.transfer.final import train_final
from evosearch.workflow.session import Session


def export_stage(session: Session, design: Design) -> dict[str, Any]:
    """Leave the winner in the run's model folder, and give this part of the summary."""
    session.stage("export")
    out = session.folder.model
    if not _holds(out, design.id):
        trained = describe_final(train_final(design, session.scheduler), session.pair)
        with replacing(out) as folder:
            write_model(trained, folder)
    return {"model": {"id": design.id, **Manifest.read(out).measured}}


def _holds(model: Path, name: str) -> bool:
    """Within a run, one genome always gives the same model."""
    if not all((model / f).is_file() for f in (MANIFEST, GENOME, WEIGHTS, GRAPH, SOURCE, CARD)):
        return False
    manifest = Manifest.read(model)
    return manifest.id == name and not manifest.calibration

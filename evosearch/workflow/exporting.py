"""The export stage, and the export of any part of a run's front."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from evosearch.digest import digest
from evosearch.errors import InputError, suggest
from evosearch.export.folder import check_replaceable, copy_model, replacing
from evosearch.export.manifest import CARD, GENOME, GRAPH, MANIFEST, SOURCE, WEIGHTS, Manifest
from evosearch.genomes import Design, parse_genome
from evosearch.runs import RunFolder, read_json
from evosearch.workflow.session import Session
from evosearch.workflow.setup import lay


def export_stage(session: Session, design: Design) -> dict[str, Any]:
    """Leave the winner in the run's model folder, and give this part of the summary."""
    session.stage("export")
    out = session.folder.model
    if not _holds(out, design.id):
        _train_and_write(session, [design], out)
    return {"model": {"id": design.id, **Manifest.read(out).measured}}


def export_run(
    folder: RunFolder,
    out: Path,
    ids: Sequence[str],
    ensemble: bool,
    start: Callable[[], AbstractContextManager[Session]],
) -> Manifest:
    """The winner, some finalists, or the front. `start` is called only if there is training."""
    if not folder.summary.exists():
        raise InputError(f"The run in {folder.path} has no winner yet. Finish it first.")
    summary = read_json(folder.summary)
    chosen = _choose(summary, ids, ensemble)
    winner = summary["best"]["id"]
    if list(chosen) != [winner] and out.resolve() == folder.model.resolve():
        raise InputError(f"{out} is kept for the run's winner. Choose another --out.")
    check_replaceable(out)
    if list(chosen) == [winner] and _holds(folder.model, winner):
        copy_model(folder.model, out)
        return Manifest.read(out)
    with start() as session:
        session.stage("export")
        # An export shows test scores, which a later extension of the search must own up to.
        session.tested(winner)
        genomes = (parse_genome(table, str(folder.summary)) for table in chosen.values())
        return _train_and_write(session, [lay(one, session.pair.frame) for one in genomes], out)


def _choose(summary: dict[str, Any], ids: Sequence[str], ensemble: bool) -> dict[str, Any]:
    if ids and ensemble:
        raise InputError("--ensemble is the whole front. Give --genome or --ensemble, not both.")
    front = {entry["id"]: entry["genome"] for entry in summary["front"]}
    known = front | {entry["id"]: entry["genome"] for entry in summary["finalists"]}
    ids = ids or [summary["best"]["id"]]
    for name in (name for name in ids if name not in known):
        raise InputError(f"The run's front has no genome '{name}'. {suggest(name, known)}")
    return front if ensemble else {name: known[name] for name in ids}


def _train_and_write(session: Session, designs: Sequence[Design], out: Path) -> Manifest:
    # These load PyTorch, which a model that is only copied can do without.
    from evosearch.export.bundle import write_ensemble, write_model
    from evosearch.export.describing import describe, describe_final
    from evosearch.transfer.final import train_final

    finals = [train_final(design, session.scheduler) for design in designs]
    members = [describe_final(final, session.pair) for final in finals]
    with replacing(out) as folder:
        if len(members) == 1:
            return write_model(members[0], folder)
        name = "ensemble-" + digest([design.id for design in designs])[:6]
        return write_ensemble(describe(name, finals, session.pair), members, folder)


def _holds(model: Path, name: str) -> bool:
    """Within a run, one genome always gives the same model."""
    if not all((model / f).is_file() for f in (MANIFEST, GENOME, WEIGHTS, GRAPH, SOURCE, CARD)):
        return False
    manifest = Manifest.read(model)
    return manifest.id == name and not manifest.calibration

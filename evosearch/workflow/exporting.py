"""The export stage, and the export of any part of a run's front."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evosearch.digest import digest, listed
from evosearch.errors import InputError, suggest
from evosearch.export.description import (
    CARD,
    DESCRIPTION,
    GENOME,
    GRAPH,
    MEMBERS,
    SOURCE,
    WEIGHTS,
    ModelDescription,
)
from evosearch.export.replace_folder import check_replaceable, copy_model, replacing
from evosearch.genomes import Design, parse_genome
from evosearch.runs import RunFolder, read_json
from evosearch.workflow.open_run import OpenRun
from evosearch.workflow.setup import resolve

if TYPE_CHECKING:
    from evosearch.transfer.combining import TestedEnsemble


def export_stage(run: OpenRun, design: Design, chosen: "TestedEnsemble | None") -> dict[str, Any]:
    """Leave the winner and the ensemble in their folders, and give this part of the summary."""
    run.stage("export")
    out = run.folder.model
    if not _holds(out, design.id):
        _train_and_write(run, [design], out)
    if chosen:
        _write_ensemble(run, chosen)
    return {"model": {"id": design.id, **ModelDescription.read(out).measured}}


def export_run(
    folder: RunFolder,
    out: Path,
    ids: Sequence[str],
    ensemble: bool,
    start: Callable[[], AbstractContextManager[OpenRun]],
) -> ModelDescription:
    """Export the winner, some finalists, or the front. `start` opens the run, if any must train."""
    if not folder.summary.exists():
        raise InputError(f"The run in {folder.path} has no winner yet. Finish it first.")
    summary = read_json(folder.summary)
    chosen = _choose(summary, ids, ensemble)
    winner = summary["best"]["id"]
    if list(chosen) != [winner] and out.resolve() == folder.model.resolve():
        raise InputError(f"{out} is kept for the run's winner. Choose another --out.")
    if out.resolve() == folder.ensemble.resolve():
        raise InputError(f"{out} is kept for the run's own ensemble. Choose another --out.")
    check_replaceable(out)
    if list(chosen) == [winner] and _holds(folder.model, winner):
        copy_model(folder.model, out)
        return ModelDescription.read(out)
    with start() as run:
        run.stage("export")
        # An export shows test scores, which a later extension of the search must own up to.
        run.tested(winner)
        genomes = (parse_genome(table, str(folder.summary)) for table in chosen.values())
        return _train_and_write(run, [resolve(one, run.data.constraints) for one in genomes], out)


def _choose(summary: dict[str, Any], ids: Sequence[str], ensemble: bool) -> dict[str, Any]:
    if ids and ensemble:
        raise InputError("--ensemble is the whole front. Give --genome or --ensemble, not both.")
    front = {entry["id"]: entry["genome"] for entry in summary["front"]}
    known = front | {entry["id"]: entry["genome"] for entry in summary["finalists"]}
    ids = ids or [summary["best"]["id"]]
    if name := next((name for name in ids if name not in known), None):
        raise InputError(f"The run's front has no genome '{name}'. {suggest(name, known)}")
    return front if ensemble else {name: known[name] for name in ids}


def _train_and_write(run: OpenRun, designs: Sequence[Design], out: Path) -> ModelDescription:
    # These load PyTorch, which a model that is only copied can do without.
    from evosearch.export.bundle import write_ensemble, write_model
    from evosearch.export.final import describe, train_final
    from evosearch.transfer.arms import ensemble_predictions

    finals = {design.id: train_final(design, run.scheduler) for design in designs}
    members = [trained for trained, _ in finals.values()]
    with replacing(out) as folder:
        if len(members) == 1:
            return write_model(members[0], folder)
        predictions = ensemble_predictions({name: own[1] for name, own in finals.items()})
        description = describe("ensemble-" + digest(list(finals))[:6], predictions, run.data)
        return write_ensemble(description, members, folder)


def _write_ensemble(run: OpenRun, chosen: "TestedEnsemble") -> None:
    out, recipe = run.folder.ensemble, listed(chosen.ensemble, "weights temperatures temperature")
    name, members = "ensemble-" + digest(chosen.ensemble.members, recipe)[:6], chosen.members
    whole = all(_holds(out / MEMBERS / member, member) for member in members)
    if whole and (out / DESCRIPTION).is_file() and ModelDescription.read(out).id == name:
        return
    from evosearch.export.bundle import write_ensemble
    from evosearch.export.final import describe, train_members

    description = describe(name, chosen.predictions, run.data).model_copy(update=recipe)
    trained = train_members(chosen, run.scheduler)
    with replacing(out) as folder:
        write_ensemble(description, trained, folder)


def _holds(model: Path, name: str) -> bool:
    """Whether this is the genome's whole model. Within a run, a genome always gives the same."""
    if not all((model / f).is_file() for f in (DESCRIPTION, GENOME, WEIGHTS, GRAPH, SOURCE, CARD)):
        return False
    description = ModelDescription.read(model)
    return description.id == name and not description.calibration

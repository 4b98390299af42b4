"""The command that finds what a finished run's winner and ensemble read.

explanation.json has each model's `scores` with nothing removed, the `warnings`, and under
`unchecked` what this data did not allow to be examined.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from evosearch.ensemble import Ensemble
from evosearch.errors import InputError
from evosearch.export.final import best_training
from evosearch.export.model_folder import ModelFolder
from evosearch.genomes import parse_genome
from evosearch.occlusion.losses import Progress, explain
from evosearch.occlusion.models import TestedModel
from evosearch.report import write_report
from evosearch.runs import RunFolder, read_json, write_json, write_table
from evosearch.transfer.final import final_fit, tested_folds
from evosearch.workflow.exporting import has_ensemble, holds_model, stored_ensemble
from evosearch.workflow.open_run import OpenRun
from evosearch.workflow.setup import resolve


def explain_run(
    folder: RunFolder, start: Callable[[], AbstractContextManager[OpenRun]], progress: Progress
) -> list[str]:
    """Write explanation.csv, explanation.json and the report, and give any warnings."""
    summary = read_json(folder.summary) if folder.summary.exists() else {}
    if "model" not in summary:
        raise InputError(
            f"The run in {folder.path} has no tested model yet, and its test set stays locked "
            f"until it has. Finish it with: evosearch benchmark {folder.path}"
        )
    if not holds_model(folder.model, summary["best"]["id"]):
        raise InputError(
            f"{folder.model} does not hold the run's winner. Write it again with: "
            f"evosearch export {folder.path} --out {folder.model}"
        )
    with start() as run:
        run.stage("explanation")
        models = _tested_models(run, summary["best"]["genome"])
        found = explain(run.data, models, progress)
        members = {
            name: dict(zip(model.ensemble.members, model.ensemble.weights, strict=True))
            for name, model in models.items()
        }
        write_table(folder.table("explanation"), found.rows)
        write_json(folder.path / "explanation.json", {"models": members, **found.about})
        run.stage("report")
        write_report(folder)
    return list(found.about["warnings"])


def _tested_models(run: OpenRun, genome: dict[str, Any]) -> dict[str, TestedModel]:
    """Give the exported models, or per subject the same as calibrated to each test subject."""
    data, folder, scheduler = run.data, run.folder, run.scheduler
    if not data.split.per_subject:
        paths = {"ensemble": folder.ensemble} if has_ensemble(folder) else {}
        paths["winner"] = folder.model
        return {n: TestedModel.exported(ModelFolder.open(path), data) for n, path in paths.items()}
    models = {}
    if has_ensemble(folder):
        chosen = stored_ensemble(run)
        fits = {name: member.fit for name, member in chosen.members.items()}
        models["ensemble"] = TestedModel.calibrated(chosen.ensemble, fits, scheduler)
    design = resolve(parse_genome(genome, str(folder.summary)), data.constraints)
    fits = {design.id: final_fit(best_training(design, scheduler), scheduler, tested_folds(data))}
    return models | {"winner": TestedModel.calibrated(Ensemble.equal(fits), fits, scheduler)}

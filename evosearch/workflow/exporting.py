"""The export stage, and the export of any genome that a run has scored."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evosearch.digest import digest, listed
from evosearch.errors import InputError
from evosearch.export.all_data import unlocked
from evosearch.export.checksums import damaged_files
from evosearch.export.description import DESCRIPTION, MEMBERS, ModelDescription
from evosearch.export.replace_folder import check_replaceable, copy_model, replacing
from evosearch.fits import StudyData
from evosearch.fits.validation import search_fit
from evosearch.genomes import Design, parse_genome
from evosearch.runs import RunFolder, read_json, write_table
from evosearch.search.resuming import read_search
from evosearch.workflow.choosing import NO_LIMITS, Entry, Limits, named_genomes, scored_genomes
from evosearch.workflow.latency import Latency, choice_rows
from evosearch.workflow.open_run import OpenRun
from evosearch.workflow.setup import resolve

if TYPE_CHECKING:
    from evosearch.transfer.combining import TestedEnsemble


def export_stage(run: OpenRun, design: Design, chosen: "TestedEnsemble | None") -> dict[str, Any]:
    """Leave the winner and the ensemble in their folders, and give this part of the summary."""
    run.stage("export")
    out = run.folder.model
    _name_damage(run)
    if not holds_model(out, design.id):
        _train_and_write(run, [design], out)
    if chosen:
        _write_ensemble(run, chosen, run.folder.ensemble)
    if scored := read_search(run.journal, run.setup.constraints)[0]:
        write_table(run.folder.table("choices"), choice_rows(scored, run.latency))
    return {"model": {"id": design.id, **ModelDescription.read(out).measured}}


def export_run(
    folder: RunFolder,
    out: Path,
    start: Callable[[], AbstractContextManager[OpenRun]],
    *,
    ids: Sequence[str] = (),
    front: bool = False,
    best: bool = False,
    all_data: bool = False,
    limits: Limits = NO_LIMITS,
) -> None:
    """Export the winner, other genomes, the `front`, or the run's own ensemble as the `best`.

    With `limits` it is the fittest genome within them.
    `start` opens the run, if any network must train.
    """
    if not folder.summary.exists():
        raise InputError(f"The run in {folder.path} has no winner yet. Finish it first.")
    summary = read_json(folder.summary)
    if best and (ids or front):
        raise InputError("--best is the run's own ensemble. Leave out --genome and --ensemble.")
    if ids and front:
        raise InputError("--ensemble is the whole front. Give --genome or --ensemble, not both.")
    if limits and (ids or front or best):
        raise InputError(
            "--family, --max-parameters and --max-ms choose one genome. Leave out --genome, "
            "--ensemble and --best. The study's ensemble.max_ms limits the run's ensemble."
        )
    chosen, winner = named_genomes(folder, ids, front), summary["best"]["id"]
    if limits:
        chosen = limits.within([*scored_genomes(folder).values()])
    plain_winner = [own["id"] for own in chosen] == [winner] and not (best or all_data or limits)
    if not plain_winner and out.resolve() == folder.model.resolve():
        raise InputError(f"{out} is kept for the run's winner. Choose another --out.")
    if out.resolve().is_relative_to(folder.ensemble.resolve()):
        raise InputError(f"{out} is kept for the run's own ensemble. Choose another --out.")
    check_replaceable(out)
    if best and not has_ensemble(folder):
        raise InputError(
            f"The run in {folder.path} has exported no ensemble. Finish it with evosearch run."
        )
    own = folder.ensemble if best else folder.model
    as_stored = (best and not all_data) or plain_winner
    if as_stored and (not damaged_files(own) if best else holds_model(own, winner)):
        copy_model(own, out)
        return
    with start() as run:
        run.stage("export")
        # An export shows test scores, which a later extension of the search must own up to.
        run.tested(winner)
        everything = unlocked(run.data) if all_data else None
        if as_stored and own.exists() and damaged_files(own):
            _name_damage(run)
            if best:
                _write_ensemble(run, stored_ensemble(run), own)
            else:
                _train_and_write(run, [_design(run, *chosen)], own)
            copy_model(own, out)
        elif best:
            _write_ensemble(run, stored_ensemble(run), out, everything)
        elif limits:
            _export_within(run, chosen, limits, out, everything)
        else:
            _train_and_write(run, [_design(run, entry) for entry in chosen], out, everything)


def has_ensemble(folder: RunFolder) -> bool:
    """Whether the run has exported the ensemble that its summary describes."""
    stated = read_json(folder.summary).get("ensemble", {})
    if "weights" not in stated or not (folder.ensemble / DESCRIPTION).is_file():
        return False
    return list(ModelDescription.read(folder.ensemble).members) == stated["ids"]


def stored_ensemble(run: OpenRun) -> "TestedEnsemble":
    """Look up the ensemble that the run chose and its members' tests, without choosing again."""
    from evosearch.transfer.arms import at_common_epoch, run_fits
    from evosearch.transfer.combining import TestedEnsemble
    from evosearch.transfer.final import final_fit, tested_folds

    data, summary = run.data, read_json(run.folder.summary)["ensemble"]
    genomes = (parse_genome(table, str(run.folder.summary)) for table in summary["genomes"])
    searched = {
        name: search_fit(data, resolve(genome, data.constraints))
        for name, genome in zip(summary["ids"], genomes, strict=True)
    }
    finals = {
        name: final_fit(at_common_epoch(own.checked()), run.scheduler, tested_folds(data))
        for name, own in run_fits(searched, run.scheduler).items()
    }
    ensemble = ModelDescription.read(run.folder.ensemble).ensemble
    return TestedEnsemble(ensemble, run_fits(finals, run.scheduler))


def _export_within(
    run: OpenRun, entries: Sequence[Entry], limits: Limits, out: Path, everything: StudyData | None
) -> None:
    """Write the first genome that keeps the time, both before its training and once written."""
    designs = (_design(run, entry) for entry in entries)
    for design in limits.fast_enough(designs, Latency(run.data)):
        with suppress(_TooSlow):
            return _train_and_write(run, [design], out, everything, limits.max_ms)


class _TooSlow(Exception):
    pass


def _design(run: OpenRun, entry: Entry) -> Design:
    return resolve(parse_genome(entry["genome"], str(run.folder.journal)), run.data.constraints)


def _train_and_write(
    run: OpenRun,
    designs: Sequence[Design],
    out: Path,
    everything: StudyData | None = None,
    max_ms: float | None = None,
) -> None:
    # These load PyTorch, which a model that is only copied can do without.
    from evosearch.export.bundle import write_ensemble, write_model
    from evosearch.export.final import describe, train_final
    from evosearch.transfer.arms import ensemble_predictions

    finals = {design.id: train_final(design, run.scheduler, everything) for design in designs}
    members = [trained for trained, _ in finals.values()]
    with replacing(out) as folder:
        if len(members) == 1:
            took = write_model(members[0], folder).measured["window_to_label_ms"]
            if max_ms is not None and took > max_ms:
                raise _TooSlow
            return
        predictions = ensemble_predictions({name: own[1] for name, own in finals.items()})
        name = "ensemble-" + digest(list(finals))[:6]
        write_ensemble(describe(name, predictions, run.data, everything), members, folder)


def _write_ensemble(
    run: OpenRun, chosen: "TestedEnsemble", out: Path, everything: StudyData | None = None
) -> None:
    recipe = listed(chosen.ensemble, "weights temperatures temperature")
    name = "ensemble-" + digest(chosen.ensemble.members, recipe)[:6]
    whole = not everything and all(holds_model(out / MEMBERS / one, one) for one in chosen.members)
    if whole and holds_model(out, name):
        return
    from evosearch.export.bundle import write_ensemble
    from evosearch.export.final import describe, train_members
    from evosearch.transfer.arms import ensemble_predictions
    from evosearch.transfer.intervals import Scorer

    description = describe(name, chosen.predictions, run.data, everything)
    finals, measured = train_members(chosen, run.scheduler, everything), description.measured
    if description.needs_calibration:
        as_it_is = ensemble_predictions({n: own[1] for n, own in finals.items()}, chosen.ensemble)
        accuracy = Scorer(run.data, "target").accuracy(as_it_is).value
        measured = measured | {"uncalibrated_accuracy": round(accuracy, 6)}
    description = description.model_copy(update=recipe | {"measured": measured})
    with replacing(out) as folder:
        write_ensemble(description, [trained for trained, _ in finals.values()], folder)


def holds_model(model: Path, name: str) -> bool:
    """Whether this is the genome's whole model. Within a run, a genome always gives the same."""
    if damaged_files(model):
        return False
    description = ModelDescription.read(model)
    retrained = description.calibration or "all_data_windows" in description.protocol
    return description.id == name and not retrained


def _name_damage(run: OpenRun) -> None:
    """Say which files of the run's own models are damaged, before they are written again."""
    for model in filter(Path.exists, (run.folder.model, run.folder.ensemble)):
        for path in damaged_files(model):
            run.journal.add("notice", message=f"{path} is missing or damaged, and is rebuilt.")

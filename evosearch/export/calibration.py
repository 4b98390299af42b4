"""Calibrates an exported model to one new person."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from evosearch.errors import InputError, suggest
from evosearch.export.bundle import CalibrationStart, Trained, write_ensemble, write_model
from evosearch.export.description import CALIBRATION, GENOME, WEIGHTS, ModelDescription
from evosearch.export.model_folder import ModelFolder
from evosearch.export.reading import one_person
from evosearch.export.replace_folder import check_replaceable, replacing
from evosearch.export.stored_blueprint import read_blueprint
from evosearch.fits import Fit, StudyData
from evosearch.fits.fit import seeded
from evosearch.fits.jobs import FINAL, train_here
from evosearch.fits.placement import device_for
from evosearch.genomes import Design, parse_genome
from evosearch.networks.building import build_network
from evosearch.runs import read_json
from evosearch.signals import Domain
from evosearch.signals.names import listing
from evosearch.splits import SIDES
from evosearch.study import Study


def calibrate(
    model: ModelFolder, domain: Domain, out: Path, epochs: int | None = None, device: str = "auto"
) -> list[str]:
    """Write a new model, and give any warnings.

    By default a network trains for as long as it did in its run, where the model records that, and
    otherwise for the study's `training.epochs`.
    """
    if model.folder.resolve().is_relative_to(out.resolve()):
        raise InputError(f"{out} holds the model to start from. Choose a new folder for --out.")
    check_replaceable(out)
    if epochs is not None and epochs < 1:
        raise InputError(f"Calibration takes at least 1 epoch, not {epochs}.")
    classes, starts = model.description.classes, [_start(one) for one in model.networks]
    warnings = _check_recordings(domain, classes, lenient=all(starts))
    labels = np.array([classes.index(name) for name in domain.classes])[domain.labels]
    domain = replace(one_person(domain), classes=classes, labels=labels)
    pairs = zip(model.networks, starts, strict=True)
    trained = [_tuned(network, start, domain, epochs, device) for network, start in pairs]
    with replacing(out) as folder:
        if model.description.members:
            most = max(one.description.calibration["epochs"] for one in trained)  # type: ignore[index]
            write_ensemble(_untested(model.description, domain, most), trained, folder)
        else:
            write_model(trained[0], folder)
    return warnings


def _start(network: ModelFolder) -> CalibrationStart | None:
    stored = read_json(network.folder / GENOME).get("calibration")
    return CalibrationStart(network.arrays(CALIBRATION), **stored) if stored else None


def _tuned(
    network: ModelFolder,
    start: CalibrationStart | None,
    domain: Domain,
    epochs: int | None,
    device: str,
) -> Trained:
    """Train one network on the person's windows, under its genome's plan.

    Without a `start` it goes on from its own weights, with every class weighing the same. A block
    that the plan resets then learns at the full rate but keeps its weights: they come from the
    target, and a few recordings could not teach them again. The selected columns stay too.
    """
    description, path = network.description, network.folder / GENOME
    stored, blueprint = read_json(path).get("genome", {}), read_blueprint(network.folder)
    # Only its training genes are needed, so its family need not be known.
    genes = stored | {"family": "mlp", "options": {}, "blocks": [], "view": "", "branches": []}
    genes |= start.genes if start else {"source_use": "pretrain"}
    plan = dict(genes.pop("plan", {}))
    if not start and {*plan.values()} == {"frozen"}:
        plan[blueprint.head.name] = "tuned"
    genome = parse_genome(genes, str(path)).model_copy(update={"plan": tuple(plan.items())})
    own = start or CalibrationStart(network.arrays(WEIGHTS), {}, description.training.epochs, True)
    study = Study(
        seed=description.protocol["seed"],
        target={},
        features={"mains": description.preprocessing.mains},
        search={"metric": "balanced_accuracy" if own.balanced else "accuracy"},
        training=description.training,
    )
    network.check_views()
    transforms, epochs = description.transforms, epochs or own.epochs
    states = dict(zip((t.for_fitting for t in transforms), network.states, strict=True))
    data = StudyData.unsplit(study, domain, states)
    design = Design(genome, transforms, dict.fromkeys(SIDES, blueprint))
    folds = seeded(data.split.folds, FINAL)
    fit = Fit(data, design, "target", folds, epochs, start=own.arrays, planned=True)
    if blueprint.module:  # refuses code that no longer fits the stored weights
        build_network(blueprint, network.arrays(WEIGHTS))
    weights = train_here(fit, device_for(fit, device))
    views, rows = [data.viewed("target", t) for t in transforms], np.arange(len(domain))
    description = _untested(description, domain, epochs)
    return Trained(description, stored, blueprint, weights, views, domain, rows, start)


def _untested(description: ModelDescription, domain: Domain, epochs: int) -> ModelDescription:
    """Describe the calibrated model, without test scores that are not its own."""
    changes = {
        "preprocessing": description.preprocessing.trained_on(domain, np.arange(len(domain))),
        "label_type": domain.label_type or description.label_type,
        "measured": {
            k: v for k, v in description.measured.items() if k in ("transferred", "epochs")
        },
        "calibration": {"windows": len(domain), "epochs": epochs},
    }
    return description.model_copy(update=changes)


def _check_recordings(domain: Domain, classes: tuple[str, ...], lenient: bool) -> list[str]:
    if len(people := sorted({origin.subject for origin in domain.origins})) > 1:
        raise InputError(
            f"The recordings are of {len(people)} people ({listing(people)}), and calibration is "
            "to one. Narrow the pattern, or choose one with --set subjects=NAME."
        )
    if name := next((name for name in domain.classes if name not in classes), None):
        raise InputError(
            f"The recordings have the label '{name}', which is no class of the model. "
            f"{suggest(name, classes)} The keys rename and classes map labels and leave them out."
        )
    absent = sorted(set(classes) - set(domain.classes))
    if absent and not lenient:
        raise InputError(
            f"The recordings lack {listing(absent)}, which the model would then unlearn. "
            "Give some of every class."
        )
    if absent:
        return [f"The recordings lack {listing(absent)}, which the model may now seldom answer."]
    return []

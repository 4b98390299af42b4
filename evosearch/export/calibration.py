"""Fine-tuning an exported model to one new person."""

from pathlib import Path

import numpy as np

from evosearch.errors import InputError, suggest
from evosearch.export.batches import batch_of, spread
from evosearch.export.bundle import Trained, write_ensemble, write_model
from evosearch.export.description import GENOME, WEIGHTS, ModelDescription
from evosearch.export.model_folder import ModelFolder
from evosearch.export.reading import one_person
from evosearch.export.replace_folder import check_replaceable, replacing
from evosearch.export.stored_blueprint import read_blueprint
from evosearch.fits import Fit, StudyData
from evosearch.genomes import Design, parse_genome
from evosearch.runs import read_json
from evosearch.signals import Domain
from evosearch.signals.checks.profile import signal_profile
from evosearch.signals.names import listing
from evosearch.splits import SIDES
from evosearch.study import Study


def calibrate(
    model: ModelFolder, domain: Domain, out: Path, epochs: int | None = None
) -> ModelDescription:
    """Write a new model. By default it trains for the study's `training.epochs`."""
    if model.folder.resolve().is_relative_to(out.resolve()):
        raise InputError(f"{out} holds the model to start from. Choose a new folder for --out.")
    check_replaceable(out)
    epochs = model.description.training.epochs if epochs is None else epochs
    if epochs < 1:
        raise InputError(f"Calibration takes at least 1 epoch, not {epochs}.")
    _check_recordings(domain, model.description.classes)
    domain = one_person(domain)
    trained = [_tuned(network, domain, epochs) for network in model.networks]
    with replacing(out) as folder:
        if model.description.members:
            return write_ensemble(_untested(model.description, domain, epochs), trained, folder)
        return write_model(trained[0], folder)


def _tuned(network: ModelFolder, domain: Domain, epochs: int) -> Trained:
    """Fine-tune one network under its genome's plan, with every class weighing the same.

    A block that the plan resets learns at the full rate but keeps its weights: they come from the
    target, and a few recordings could not teach them again. The selected columns stay too.
    """
    description, path = network.description, network.folder / GENOME
    stored, blueprint = read_json(path).get("genome", {}), read_blueprint(network.folder)
    # Only its training genes are needed, so its family need not be known.
    genome = parse_genome(
        stored | {"family": "mlp", "options": {}, "blocks": [], "view": ""}, str(path)
    )
    if all(mode == "frozen" for _, mode in genome.plan):
        genome = genome.changed(plan=dict(genome.plan) | {"head": "tuned"})
    study = Study(
        seed=description.protocol["seed"],
        source={},
        target={},
        features={"mains": description.preprocessing.mains},
        search={"metric": "balanced_accuracy"},
        training=description.training,
    )
    network.check_view()
    data, view = StudyData.unsplit(study, domain), description.view
    design = Design(genome, view, dict.fromkeys(SIDES, blueprint))
    fit = Fit(data, design, "target", data.split.folds, epochs, start=network.arrays(WEIGHTS))
    viewed = data.viewed("target", view)
    examples = batch_of(domain, view, viewed.data, spread(np.arange(len(domain))))
    untested = _untested(description, domain, epochs)
    return Trained(untested, stored, blueprint, fit.train_here(), viewed.alignment, examples)


def _untested(description: ModelDescription, domain: Domain, epochs: int) -> ModelDescription:
    """Describe the calibrated model, without test scores that are not its own."""
    profile = signal_profile(domain, np.arange(len(domain)))
    changes = {
        "preprocessing": description.preprocessing.model_copy(update={"profile": profile}),
        "measured": {
            k: v for k, v in description.measured.items() if k in ("transferred", "epochs")
        },
        "calibration": {"windows": len(domain), "epochs": epochs},
    }
    return description.model_copy(update=changes)


def _check_recordings(domain: Domain, classes: tuple[str, ...]) -> None:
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
    if absent := sorted(set(classes) - set(domain.classes)):
        raise InputError(
            f"The recordings lack {listing(absent)}, which the model would then unlearn. "
            "Give some of every class."
        )

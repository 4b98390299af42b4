"""Fine-tuning an exported model to one new person."""

from pathlib import Path

import numpy as np

from evosearch.errors import InputError, suggest
from evosearch.export.batches import batch_of, spread
from evosearch.export.bundle import Trained, write_ensemble, write_model
from evosearch.export.description import GENOME, WEIGHTS, ModelDescription
from evosearch.export.fitting import Fitting
from evosearch.export.model_folder import ModelFolder
from evosearch.export.reading import one_person
from evosearch.export.replace_folder import check_replaceable, replacing
from evosearch.genomes import Genome, parse_genome
from evosearch.genomes.design import draw
from evosearch.runs import read_json
from evosearch.signals import Domain
from evosearch.signals.names import listing
from evosearch.training.preparing import plan_factors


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
    description, path = network.description, network.folder / GENOME
    genome = parse_genome(read_json(path).get("genome"), str(path))
    blueprint = draw(genome, description.view.name, description.geometry)
    weights, viewed = network.arrays(WEIGHTS), network.view(domain)
    # The trainer fits the input's scaling anew, as in every transfer. The selected columns stay,
    # since the first block reads them. How long each class was recorded says nothing of its use.
    fitting = Fitting(
        genome,
        blueprint,
        description.training.model_copy(update={"epochs": epochs}),
        _factors(genome),
        description.protocol["seed"],
        balanced=True,
        columns=weights["input.columns"] if blueprint.keep else None,
        start=weights,
    )
    return Trained(
        _untested(description, domain, epochs),
        genome,
        fitting.run(domain, description.view.name, viewed.data, description.geometry),
        viewed.alignment,
        batch_of(domain, description.view, viewed.data, spread(np.arange(len(domain)))),
    )


def _factors(genome: Genome) -> list[float]:
    """The plan's rates. A block that it resets learns at the full rate, but keeps its weights.

    It was reset to forget the source, whose channels or classes may differ. What it holds now
    comes from the target, which a few recordings could not teach it again.
    """
    factors = plan_factors(genome)
    return factors if any(factors) else [*factors[:-1], genome.tuning_rate]


def _untested(description: ModelDescription, domain: Domain, epochs: int) -> ModelDescription:
    """The old test scores are not this model's."""
    changes = {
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
    for name in sorted(set(domain.classes) - set(classes)):
        raise InputError(
            f"The recordings have the label '{name}', which is no class of the model. "
            f"{suggest(name, classes)} The keys rename and classes map labels and leave them out."
        )
    if absent := sorted(set(classes) - set(domain.classes)):
        raise InputError(
            f"The recordings lack {listing(absent)}, which the model would then unlearn. "
            "Give some of every class."
        )

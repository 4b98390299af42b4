"""The networks that a search starts from: a few of each family, sized to the windows."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from evosearch.genomes import Constraints, Design, DoesNotFit, Genome
from evosearch.search.budget import Budget
from evosearch.views import Geometry

EPOCH_STEPS = (20, 14, 10, 7)  # the first that is affordable
TRAINING: dict[str, Any] = {
    "learning_rate": 4e-3,
    "weight_decay": 0.05,
    "normalisation": "batch",
    "label_smoothing": 0.1,
    "tuning_steps": 1,
    "tuning_rate": 0.3,
    "rescale": False,
}
# A solved head on frozen blocks does about as well as tuning them, and costs nothing more.
SOLVED: dict[str, Any] = {"source_use": "both", "penalty": 1.0}


def portfolio(
    screened: Sequence[Design], constraints: Constraints, budget: Budget, seconds: float
) -> list[Design]:
    """Give each network with a solved head and with all blocks tuned, the most promising first.

    `screened` are the screen's genomes, the best first. A network that would take more than
    `seconds` trains for fewer steps, or is left out.
    """
    found: list[Design] = []
    for genome in _networks(screened, constraints.target):
        with suppress(DoesNotFit):
            for steps in EPOCH_STEPS:
                plans = _plans(genome.changed(epoch_steps=steps), constraints)
                if budget.price(plans[0]) <= seconds:
                    found += plans
                    break
    return found


def _plans(genome: Genome, constraints: Constraints) -> list[Design]:
    tuned = constraints.design(genome)
    frozen = dict.fromkeys(tuned.blueprints["target"].names, "frozen") | {"head": "solved"}
    plans = [tuned]
    with suppress(DoesNotFit):
        plans.insert(0, constraints.design(genome.changed(plan=frozen, **SOLVED)))
    if not constraints.per_subject:  # then the target has enough data to train for long
        plans[-1] = constraints.design(genome.changed(source_use="both", tuning_steps=0))
    return plans


def _networks(screened: Sequence[Design], geometry: Geometry) -> Iterator[Genome]:
    best: dict[str, Genome] = {}
    for design in screened:
        best.setdefault(design.genome.view, design.genome)
    mlps = [_mlp(genome) for genome in list(best.values())[:2]]
    yield _power_cnn(geometry)
    yield from mlps[:1]
    yield _waveform_cnn(geometry)
    yield _gru()
    yield from mlps[1:]


def _mlp(linear: Genome) -> Genome:
    view = linear.model_dump(include={"view", "band", "alignment", "scaling"})
    genes = TRAINING | view | {"learning_rate": 2e-3, "dropout": 0.25, "noise": 0.5}
    return Genome(family="mlp", blocks=[{"units": 128}], **genes)


def _power_cnn(geometry: Geometry) -> Genome:
    """Learns filters whose power tells the class, wherever in the window it lies."""
    pool = max(1, min(8, geometry.length // 48))
    options = {"temporal_kernel": 7, "spatial_filters": 32, "stem_pool": pool, "padded": True}
    return Genome(
        family="cnn",
        options=options | {"readout": "power"},
        blocks=[{"filters": 32, "kernel": 5, "pool": 2}, {"filters": 48, "kernel": 3}],
        **TRAINING | {"scaling": "shared", "crop": 0.25, "channel_gain": 0.2, "dropout": 0.1},
    )


def _waveform_cnn(geometry: Geometry) -> Genome:
    """Keeps the time course, in the manner of EEGNet (Lawhern et al. 2018)."""
    pool = max(1, geometry.length // 48)
    kernel = max(3, min(25, round(geometry.rate / 8), geometry.length // 4)) | 1
    options = {"temporal_kernel": kernel, "spatial_filters": 16, "stem_pool": pool, "padded": True}
    genes = {"activation": "elu", "dropout": 0.25, "time_shift": 0.02, "alignment": "euclidean"}
    return Genome(
        family="cnn",
        options=options | {"depthwise": True},
        blocks=[{"filters": 16, "kernel": 9, "pool": min(4, geometry.length)}],
        **TRAINING | genes,
    )


def _gru() -> Genome:
    options = {"cell": "gru", "front_filters": 24, "steps": 8, "readout": "mean"}
    genes = {"scaling": "shared", "channel_gain": 0.2, "dropout": 0.1, "learning_rate": 8e-3}
    return Genome(family="rnn", options=options, blocks=[{"units": 32}], **TRAINING | genes)

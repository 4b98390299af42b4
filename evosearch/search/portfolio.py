"""The networks that a search starts from: those of portfolio.json, and some sized to the data."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from evosearch.genomes import Constraints, Design, DoesNotFit, Genome
from evosearch.views import Geometry

STORED = json.loads(Path(__file__).with_name("portfolio.json").read_text(encoding="utf-8"))
MLPS = 2  # on the screen's best views


def portfolio(screened: Sequence[Design], constraints: Constraints) -> Iterator[list[Design]]:
    """Give each network that fits, with a solved head and with all blocks tuned.

    `screened` are the screen's genomes, the best first.
    """
    best: dict[str, Genome] = {}
    for design in screened:
        best.setdefault(design.genome.view, design.genome)
    mlps = [_mlp(genome) for genome in list(best.values())[:MLPS]]
    for genes in (*STORED["networks"], *mlps, _waveform_cnn(constraints.target)):
        with suppress(DoesNotFit):
            yield _plans(Genome(**STORED["shared"] | genes), constraints)


def _plans(genome: Genome, constraints: Constraints) -> list[Design]:
    """A solved head on frozen blocks does about as well as tuning them, and costs nothing more."""
    tuned = constraints.design(genome)
    frozen = dict.fromkeys(tuned.blueprints["target"].names, "frozen") | {"head": "solved"}
    plans = [tuned]
    with suppress(DoesNotFit):
        plans.insert(0, constraints.design(genome.changed(plan=frozen, source_use="both")))
    if not constraints.per_subject:  # then the target has enough data to train for long
        plans[-1] = constraints.design(genome.changed(source_use="both", tuning_steps=0))
    return plans


def _mlp(linear: Genome) -> dict[str, object]:
    view = linear.model_dump(include={"view", "band", "alignment", "scaling"})
    training = {"learning_rate": 2e-3, "dropout": 0.25, "noise": 0.5, "epoch_steps": 14}
    return {"family": "mlp", "blocks": [{"units": 128}], **view, **training}


def _waveform_cnn(geometry: Geometry) -> dict[str, object]:
    """Keeps the time course of raw samples, in the manner of EEGNet (Lawhern et al. 2018)."""
    pool = max(1, geometry.length // 48)
    kernel = max(3, min(25, round(geometry.rate / 8), geometry.length // 4)) | 1
    options = {"temporal_kernel": kernel, "spatial_filters": 16, "stem_pool": pool, "padded": True}
    genes = {"activation": "elu", "dropout": 0.25, "time_shift": 0.02, "alignment": "euclidean"}
    blocks = [{"filters": 16, "kernel": 9, "pool": min(4, geometry.length)}]
    network = {"family": "cnn", "options": options | {"depthwise": True}, "blocks": blocks}
    return network | genes | {"epoch_steps": 10}

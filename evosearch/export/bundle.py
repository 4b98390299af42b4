"""Writing the files of one model, or of an ensemble."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from safetensors.numpy import save

from evosearch.digest import listed
from evosearch.export import description as names
from evosearch.export.card import model_card
from evosearch.export.checking import check_files
from evosearch.export.checksums import checksums
from evosearch.export.description import ModelDescription
from evosearch.export.graph import to_onnx
from evosearch.export.model_folder import ModelFolder
from evosearch.export.pipeline.writing import write_pipeline
from evosearch.export.runtime import Graph
from evosearch.export.standalone import to_python
from evosearch.export.timing import window_to_label
from evosearch.networks.blueprint import Blueprint
from evosearch.networks.building import build_network
from evosearch.runs import write_file, write_json
from evosearch.runs.files import FORMAT
from evosearch.signals.domain import Domain, Floats, Rows
from evosearch.training.hardware import one_thread
from evosearch.training.job import Arrays
from evosearch.views import Viewed

EXAMPLES = 7
SUMMED = ("parameters", "operations", "bytes", "latency_ms")


@dataclass(frozen=True, eq=False)
class CalibrationStart:
    """What calibration to a person starts from, where that is not the exported network itself."""

    arrays: Arrays  # weights, and the statistics of the windows that a solved head pools
    genes: Mapping[str, Any]  # that differ from the genome's
    epochs: int
    balanced: bool


@dataclass(frozen=True, eq=False)
class Trained:
    """A network to export. It learnt from these `rows` of its `views`, which are not stored."""

    description: ModelDescription
    genome: Mapping[str, Any]
    blueprint: Blueprint
    weights: Arrays
    views: Sequence[Viewed]  # of each branch
    domain: Domain
    rows: Rows
    start: CalibrationStart | None = None

    @property
    def examples(self) -> Rows:
        """The few rows on which the written files are checked."""
        return self.rows[np.linspace(0, len(self.rows) - 1, EXAMPLES).astype(np.int64)]


def write_model(trained: Trained, folder: Path) -> ModelDescription:
    """Fill a new folder, check it, and give the description with size and latency added."""
    description, genome, blueprint = trained.description, trained.genome, trained.blueprint
    network = build_network(blueprint, trained.weights)
    metadata = {"format": str(FORMAT), "classes": json.dumps(description.classes)}
    content = {"genome": genome}
    if trained.start:
        content["calibration"] = listed(trained.start, "genes epochs balanced")
        write_file(folder / names.CALIBRATION, _safetensors(trained.start.arrays))
    if ModelFolder(folder, description).fitted:
        write_file(folder / names.VIEW, _by_branch([own.state for own in trained.views], ""))
    write_json(folder / names.GENOME, content)
    write_json(folder / names.BLUEPRINT, blueprint.as_dict())
    write_file(folder / names.WEIGHTS, _safetensors(trained.weights))
    write_file(folder / names.SOURCE, to_python(blueprint, description.classes))
    if any(alignments := [own.alignment for own in trained.views]):
        write_file(folder / names.ALIGNMENT, _by_branch(alignments, names.SUBJECT))
    if description.preprocessing.causal:
        centres = [{"mean": _centres(own, trained)} for own in trained.views]
        write_file(folder / names.CENTRES, _by_branch(centres, ""))
    examples = [own.take(trained.examples) for own in trained.views]
    with one_thread():
        write_file(folder / names.GRAPH, to_onnx(network, blueprint, metadata))
        difference = check_files(folder, network, blueprint, examples)
    measured = description.measured | {
        "parameters": blueprint.parameters,
        "operations": blueprint.operations,
        "bytes": (folder / names.GRAPH).stat().st_size,
        "latency_ms": Graph(folder / names.GRAPH).latency(examples),
        "export_error": difference,
    }
    return _describe(description.model_copy(update={"measured": measured}), genome, trained, folder)


def write_ensemble(
    description: ModelDescription, members: Sequence[Trained], folder: Path
) -> ModelDescription:
    """Write an ensemble. Its members see different views, so each is a model of its own."""
    parts = [write_model(one, folder / names.MEMBERS / one.description.id) for one in members]
    sums = {key: round(sum(part.measured[key] for part in parts), 4) for key in SUMMED}
    changes = {"members": tuple(part.id for part in parts), "measured": description.measured | sums}
    return _describe(description.model_copy(update=changes), None, members[0], folder)


def _describe(
    description: ModelDescription, genome: Mapping[str, Any] | None, data: Trained, folder: Path
) -> ModelDescription:
    description = description.model_copy(update={"checksums": {}})  # of any model it was made from
    piped = write_pipeline(ModelFolder(folder, description), data.domain, data.examples)
    description = description.model_copy(update=piped)
    timed = {"window_to_label_ms": window_to_label(ModelFolder(folder, description))}
    changes = {"measured": description.measured | timed, "checksums": checksums(folder)}
    description = description.model_copy(update=changes)
    write_file(folder / names.CARD, model_card(description, genome))
    description.write(folder)
    return description


def _centres(view: Viewed, trained: Trained) -> Floats:
    """Average each class's view, over frames too. A class without windows gets the others' mean."""
    classes, labels = range(len(trained.description.classes)), view.labels[trained.rows]
    if view.starts is not None:
        return np.zeros((len(classes), 0), np.float32)
    each = (trained.rows[labels == own] if own in labels else trained.rows for own in classes)
    return np.array([view.data[rows].reshape(-1, view.data.shape[-1]).mean(0) for rows in each])


def _by_branch(tables: Sequence[Arrays], kind: str) -> bytes:
    pairs = ((names.of_branch(place) + kind, table) for place, table in enumerate(tables))
    return _safetensors({key + name: own for key, table in pairs for name, own in table.items()})


def _safetensors(arrays: Mapping[str, np.ndarray]) -> bytes:
    return save({k: np.ascontiguousarray(v) for k, v in arrays.items()}, {"format": str(FORMAT)})

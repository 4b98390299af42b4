"""Writes pipeline.onnx, and keeps it only if it gives what `predict` gives."""

import json
from typing import Any

import numpy as np

from evosearch.export.description import NOT_CAUSAL, PIPELINE
from evosearch.export.model_folder import ModelFolder
from evosearch.export.pipeline.building import to_pipeline
from evosearch.export.pipeline.tracing import Untraceable
from evosearch.export.prediction import Person, predict
from evosearch.export.reading import from_samples
from evosearch.export.runtime import Graph
from evosearch.runs import write_file
from evosearch.runs.files import FORMAT
from evosearch.signals.channels.units import factor
from evosearch.signals.domain import Domain, Floats, Rows

FLOOR = 1e-4  # probabilities are compared as logarithms, in which a sure model's errors still show
TOLERANCE = 0.01


def write_pipeline(model: ModelFolder, domain: Domain, rows: Rows) -> dict[str, Any]:
    """Give the changes to the description: the graph's measures, or why there is no graph.

    It is checked on these `rows` of a domain that the model was trained on.
    """
    description, path = model.description, model.folder / PIPELINE
    own, context = description.preprocessing, description.context or 0
    if not own.causal:
        return {"no_pipeline": NOT_CAUSAL}
    facts = {"classes": description.classes, "channels": own.channels, "rate": own.rate}
    facts |= {"context": context, "samples": own.samples, "step": own.step, "format": FORMAT}
    try:
        write_file(path, to_pipeline(model, {key: json.dumps(v) for key, v in facts.items()}))
    except Untraceable as error:
        return {"no_pipeline": str(error)}
    trials, graph = _raw_trials(model, domain, rows), Graph(path)
    columns = predict(model, from_samples(own, trials, "the examples"), Person())[0]
    expected = np.transpose(list(columns.values())[2:])
    expected = expected.reshape(len(trials), -1, len(description.classes))[:, -1]
    raw = trials[..., -context - own.samples :]
    found = graph(raw)
    # One window may differ, as rounding can put a value on the other side of a view's threshold.
    differs = ~(np.abs(np.log((found + FLOOR) / (expected + FLOOR))) <= TOLERANCE).all(1)
    worst = float(f"{np.abs(found - expected).max():.2g}")
    if differs.sum() > 1 or not np.isfinite(worst):
        path.unlink()
        reason = f"it differed from predict by {worst:g} in a probability. Export another genome"
        return {"no_pipeline": reason}
    measured = {"pipeline_error": worst, "pipeline_ms": graph.latency([raw], 0.05)}
    return {"no_pipeline": None, "measured": description.measured | measured}


def _raw_trials(model: ModelFolder, domain: Domain, rows: Rows) -> Floats:
    """Give signals at the device's level, each ending in one of these windows after its context."""
    own, context = model.description.preprocessing, model.description.context or 0
    samples = np.arange(-context // own.step * own.step, own.samples)
    signal = domain.signal[np.maximum(domain.starts[rows, None] + samples, 0)]
    signal = (signal - np.array(own.cleaning.offset or 0)) / np.array(own.cleaning.scale or 1)
    return (signal.mT / (factor(own.reading.unit or "") or 1)).astype(np.float32)

"""The input layer's state, fitted on a replicate's training windows alone."""

import math

import numpy as np

from evosearch.genomes.blueprint import Blueprint
from evosearch.training.job import Inputs, Replicate

SAMPLE_VALUES = 1 << 21
LEAST_WINDOWS = 512


def fit_input(blueprint: Blueprint, inputs: Inputs, replicate: Replicate) -> dict[str, np.ndarray]:
    """Each column's mean and gain, from evenly spaced training windows.

    A column that is constant in training gets no gain, so it cannot surprise the network later.
    """
    most = max(LEAST_WINDOWS, SAMPLE_VALUES // math.prod(blueprint.shape))
    rows = replicate.train[:: math.ceil(len(replicate.train) / most)]
    if inputs.starts is not None:
        rows = (inputs.starts[rows, None] + np.arange(blueprint.shape[1])).ravel()
    values = (
        inputs.data[rows]
        if replicate.columns is None
        else inputs.data[np.ix_(rows, replicate.columns)]
    )
    mean = values.mean(0, dtype=np.float64)
    values -= mean.astype(np.float32)
    spread = np.sqrt(np.einsum("ij,ij->j", values, values, dtype=np.float64) / len(values))
    varies = spread > np.maximum(1e-6 * np.abs(mean), 1e-36)
    if blueprint.scaling == "shared":
        spread = np.full_like(spread, np.sqrt(np.mean(spread**2)))
    gain = np.divide(1, spread, out=np.zeros_like(spread), where=varies)
    return {
        "input.columns": np.arange(len(mean)) if replicate.columns is None else replicate.columns,
        "input.mean": mean.astype(np.float32),
        "input.gain": gain.astype(np.float32),
    }

"""The input layer's state, fitted on a replicate's training windows alone."""

import math

import numpy as np

from evosearch.genomes.blueprint import Blueprint
from evosearch.networks.initial import initial_weights
from evosearch.training.job import Inputs, Job, Replicate

SAMPLE_VALUES = 1 << 21
LEAST_WINDOWS = 512


def first_weights(job: Job, inputs: Inputs, replicate: Replicate) -> dict[str, np.ndarray]:
    """Give the weights that a replicate starts from: transferred or fresh, with their scaling."""
    weights = {**initial_weights(job.blueprint, replicate.seed), **replicate.start}
    if "input.mean" not in weights or (job.recipe.rescale and len(replicate.train)):
        weights |= fit_input(job.blueprint, inputs, replicate)
    return weights


def fit_input(blueprint: Blueprint, inputs: Inputs, replicate: Replicate) -> dict[str, np.ndarray]:
    """Find each column's mean and gain, from evenly spaced training windows.

    A column that is constant in training gets no gain, so it cannot surprise the network later.
    """
    columns = np.arange(blueprint.shape[0]) if replicate.columns is None else replicate.columns
    if not len(replicate.train):
        mean, gain = np.zeros((2, len(columns)), np.float32)
        return {"input.columns": columns, "input.mean": mean, "input.gain": gain}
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
        "input.columns": columns,
        "input.mean": mean.astype(np.float32),
        "input.gain": gain.astype(np.float32),
    }

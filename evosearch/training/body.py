"""What the blocks below a solved head make of the windows."""

from collections.abc import Iterator
from dataclasses import replace

import torch

from evosearch.networks.convolve import maps_first
from evosearch.networks.passes import Pass
from evosearch.networks.plain import build_layer
from evosearch.networks.stack import Stack
from evosearch.signals.domain import Floats, Rows
from evosearch.training.batches import Batches
from evosearch.training.job import Arrays, Inputs, Job, Replicate


@torch.inference_mode()
def body_features(
    job: Job, inputs: Inputs, replicate: Replicate, weights: Arrays, device: str, rows: Rows
) -> Iterator[Floats]:
    """Compute the input of the head's last layer, a chunk of windows at a time."""
    (*body, head), place = job.blueprint.blocks, torch.device(device)
    plain = replace(job, recipe=replace(job.recipe, precision="fp32"))
    tensors = Stack(job.blueprint, [weights], place).tensors
    below = Pass(job.blueprint, tensors, range(len(body)), torch.float32).predict
    readout = [build_layer(layer) for layer in head.layers[:-1] if layer.module != "Dropout"]
    for x in Batches(plain, inputs, replicate, weights, place, below, -1).fresh(rows):
        x = maps_first(x) if x.dim() == 4 else x
        for layer in readout:
            x = layer(x)
        yield x.cpu().numpy()

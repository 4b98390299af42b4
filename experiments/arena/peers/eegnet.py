"""EEGNet-8,2 (Lawhern et al. 2018), pre-trained on the source and tuned on the target.

Caps: Adam on batches of 32, with a cosine schedule, takes 600 steps on the source, or up to 1,500
where windows are short. It then takes 40 for each person (160 as `longer_tuned_eegnet`), or 400
where one model serves the whole target. Batches are drawn from all the training windows.
"""

from copy import deepcopy

import numpy as np
import torch
from scipy.fft import next_fast_len
from torch import nn

from experiments.arena.peers.variants import Answers
from experiments.arena.problem import Problem

SOURCE_STEPS = (600, 1500)
PERSON_STEPS = {"eegnet": 40, "longer_tuned_eegnet": 160}
TARGET_STEPS = {"eegnet": 400}
SOURCE_SAMPLES = 200_000  # steps times the length of a window, within those limits
SOURCE_RATE, TUNING_RATE = 5e-3, 2e-3
BATCH = 32
FILTERS, DEPTH = 8, 2


class EEGNet(nn.Module):
    """The spatial filters come before the temporal ones, which is several times cheaper.

    Both are linear, so their order does not change the function. The batch norm that the paper
    puts between them is absorbed by the one that follows.
    """

    def __init__(self, channels: int, samples: int, classes: int, kernel: int) -> None:
        super().__init__()
        width = FILTERS * DEPTH
        self.spatial = nn.Conv1d(channels, width, 1, bias=False)
        self.temporal = nn.Conv1d(1, FILTERS, kernel, bias=False)
        self.body = nn.Sequential(
            *(nn.BatchNorm1d(width), nn.ELU(), nn.AvgPool1d(4), nn.Dropout(0.25)),
            nn.Conv1d(width, width, 15, padding="same", groups=width, bias=False),
            nn.Conv1d(width, width, 1, bias=False),
            *(nn.BatchNorm1d(width), nn.ELU(), nn.AvgPool1d(8, ceil_mode=True), nn.Dropout(0.25)),
            nn.Flatten(),
        )
        self.head = nn.Linear(width * -(-(samples // 4) // 8), classes)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        kernels = self.temporal.weight[:, 0].repeat_interleave(DEPTH, 0)
        samples, half = x.shape[-1], kernels.shape[-1] // 2
        size = next_fast_len(samples + 2 * half, real=True)  # long kernels are faster by FFT
        spectrum = torch.fft.rfft(self.spatial(x), size) * torch.fft.rfft(kernels, size)
        return self.head(self.body(torch.fft.irfft(spectrum, size)[..., half : half + samples]))

    @torch.no_grad()
    def constrain(self) -> None:
        """Apply the paper's limits on the norms of the spatial filters and the classifier."""
        self.spatial.weight.renorm_(2, 0, 1.0)
        self.head.weight.renorm_(2, 0, 0.25)


def eegnet(problem: Problem) -> Answers:
    torch.manual_seed(problem.seed)
    classes, codes = np.unique(problem.labels, return_inverse=True)
    x, y = torch.from_numpy(_standardised(problem)), torch.from_numpy(codes)
    _, channels, samples = x.shape
    kernel = int(min(problem.task.rate / 2, samples / 2, 64)) | 1
    network = EEGNet(channels, samples, len(classes), kernel)
    source = problem.rows("source")
    steps = int(np.clip(SOURCE_SAMPLES / samples, *SOURCE_STEPS))
    _train(network, x[source], y[source], steps, SOURCE_RATE, problem.balanced)
    predicted = np.empty_like(codes)
    for name, steps in (PERSON_STEPS if problem.personal else TARGET_STEPS).items():
        for train, test in problem.folds():
            tuned = deepcopy(network)
            _train(tuned, x[train], y[train], steps, TUNING_RATE, problem.balanced)
            with torch.no_grad():
                predicted[test] = torch.cat([tuned(part).argmax(1) for part in x[test].split(512)])
        yield name, classes[predicted[problem.rows("test")]]


def _standardised(problem: Problem) -> np.ndarray:
    """Scale each channel: for each person where the study allows alignment, else for all."""
    x, every = problem.x.copy(), np.arange(len(problem.x))
    everyone = [(every, problem.rows("source", "train"))]
    for rows, readable in everyone if problem.align_on == "nothing" else problem.people(every):
        reference = problem.x[readable].astype(np.float64)
        mean, spread = (f(reference, (0, 2), keepdims=True) for f in (np.mean, np.std))
        x[rows] = (x[rows] - mean) / np.maximum(spread, 1e-9)
    return x


def _train(
    network: EEGNet, x: torch.Tensor, y: torch.Tensor, steps: int, rate: float, balanced: bool
) -> None:
    optimiser = torch.optim.Adam(network.parameters(), rate)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps)
    chances = 1 / torch.bincount(y)[y] if balanced else torch.ones(len(y))
    network.train()
    for batch in torch.multinomial(chances, steps * BATCH, replacement=True).split(BATCH):
        optimiser.zero_grad()
        nn.functional.cross_entropy(network(x[batch]), y[batch]).backward()
        optimiser.step()
        schedule.step()
        network.constrain()
    network.eval()

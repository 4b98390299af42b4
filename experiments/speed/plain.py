"""An ordinary PyTorch loop, as its tutorials teach it. It shares no code with our trainer.

The network has the same layers as ours, as plain `torch.nn` modules in fp32.
"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.utils.data import DataLoader, TensorDataset

from evosearch.genomes import Genome
from evosearch.networks.blueprint import LIMITS, Blueprint
from evosearch.networks.building import build_layer


@dataclass
class Data:
    """One fold of one domain, scaled. `owners` gives the two channels of each column."""

    train: TensorDataset  # windows, labels, and for rotation the windows turned each way
    valid: tuple[Tensor, Tensor]
    test: tuple[Tensor, Tensor]
    owners: Tensor
    balanced: bool  # whether every class counts equally, in the loss and in the score


def scaler(train: np.ndarray, scaling: str) -> Callable[[np.ndarray], Tensor]:
    """Standardises windows (windows, columns) or (windows, channels, samples) by `train`."""
    axes = (0,) if train.ndim == 2 else (0, 2)
    mean, spread = train.mean(axes, keepdims=True), train.std(axes, keepdims=True)
    varies = spread > 1e-6 * np.abs(mean)
    spread = np.sqrt(np.mean(spread**2)) if scaling == "shared" else spread

    def scaled(x: np.ndarray) -> Tensor:
        z = torch.from_numpy((x - mean) / np.where(varies, spread, np.inf)).float()
        z = z.clamp(-LIMITS[scaling], LIMITS[scaling])
        return z if x.ndim == 2 else z.unsqueeze(2)

    return scaled


def network(blueprint: Blueprint) -> nn.Sequential:
    return nn.Sequential(*(nn.Sequential(*map(build_layer, b.layers)) for b in blueprint.blocks))


class Loop:
    """Trains with AdamW, keeps the best weights, and stops early."""

    def __init__(
        self,
        blueprint: Blueprint,
        genome: Genome,
        data: Data,
        batch_size: int,
        patience: int,
        source: nn.Sequential | None = None,
    ) -> None:
        self.model, self.genome, self.data, self.patience = (
            network(blueprint),
            genome,
            data,
            patience,
        )
        self.frozen, groups = [], []
        for i, (block, (_, mode)) in enumerate(zip(self.model, genome.plan, strict=True)):
            mode = mode if source else "reset"
            if source and mode != "reset":
                block.load_state_dict(source[i].state_dict())
            if mode == "frozen":
                self.frozen.append(block.requires_grad_(False))
            else:
                rate = genome.learning_rate * (genome.tuning_rate if mode == "tuned" else 1)
                groups.append({"params": block.parameters(), "lr": rate})
        decay = genome.weight_decay
        self.optimiser = torch.optim.AdamW(groups, weight_decay=decay) if groups else None
        lone = len(data.train) % batch_size == 1  # batch norm cannot learn from one window
        self.loader = DataLoader(data.train, batch_size, shuffle=True, drop_last=lone)
        self.epochs, self.waited, self.best_epoch, self.score = 0, 0, 0, -1.0
        counts = data.train.tensors[1].bincount(minlength=blueprint.blocks[-1].shape[0])
        self.class_weights = 1 / counts.clamp(min=1) if data.balanced else None
        self.best = self.model

    def train(self, epochs: int) -> float:
        """Go on to this many epochs, and give the best validation accuracy."""
        while self.epochs < epochs and self.waited < self.patience:
            if self.optimiser:
                self.epoch()
            self.epochs += 1
            x, y = self.data.valid
            score = accuracy(predict(self.model, x), y, self.data.balanced)
            self.waited = 0 if score > self.score else self.waited + 1
            if score > self.score:
                self.score, self.best = score, copy.deepcopy(self.model)
                self.best_epoch = self.epochs
        return self.score

    def epoch(self) -> None:
        assert self.optimiser
        self.model.train()
        for block in self.frozen:
            block.eval()
        for x, y, *turned in self.loader:
            self.optimiser.zero_grad()
            logits = self.model(self.augment(x, turned))
            loss = nn.functional.cross_entropy(logits, y, self.class_weights)
            loss.backward()
            self.optimiser.step()

    def augment(self, x: Tensor, turned: Sequence[Tensor]) -> Tensor:
        genome, each = self.genome, (-1,) + (1,) * (x.dim() - 1)
        for other, chance in zip(turned, (genome.rotation / 2,) * 2, strict=False):
            x = torch.where((torch.rand(len(x)) < chance).view(each), other, x)
        if genome.time_shift:
            length = x.shape[-1]
            most = max(1, round(genome.time_shift * length))
            shifts = torch.randint(-most, most + 1, (len(x),)).view(each)
            x = x.gather(-1, (torch.arange(length) + shifts).clamp(0, length - 1).expand_as(x))
        if genome.channel_dropout:
            first, second = self.data.owners
            live = torch.rand(len(x), int(self.data.owners.max()) + 1) >= genome.channel_dropout
            x = x * (live[:, first] & live[:, second]).view(*x.shape[:2], *each[2:])
        return x + genome.noise * torch.randn_like(x) if genome.noise else x


@torch.no_grad()
def predict(model: nn.Module, x: Tensor) -> Tensor:
    model.eval()
    return torch.cat([model(batch).argmax(1) for batch in x.split(512)])


def accuracy(predicted: Tensor, y: Tensor, balanced: bool) -> float:
    right = (predicted == y).float()
    if balanced:
        right = torch.stack([right[y == label].mean() for label in y.unique()])
    return right.mean().item()

"""AdamW through PyTorch's fused kernel.

The kernel is called directly, because `torch.optim` imports the compiler, which takes each
worker seconds, and adds as much Python to a step as a small network's whole update.
"""

from collections.abc import Sequence

import torch
from torch import Tensor


class Adam:
    """The moments of some weights that learn at one rate."""

    def __init__(self, weights: Sequence[Tensor], weight_decay: float) -> None:
        self._decay, self._count = weight_decay, torch.zeros((), device=weights[0].device)
        self._first, self._second = ([*map(torch.zeros_like, weights)] for _ in range(2))

    def step(self, weights: Sequence[Tensor], gradients: Sequence[Tensor], rate: float) -> None:
        """Update the weights in place. They must be contiguous."""
        self._count += 1
        torch._fused_adamw_(
            list(weights),
            [gradient.contiguous() for gradient in gradients],
            self._first,
            self._second,
            [],
            [self._count] * len(weights),
            lr=rate,
            beta1=0.9,
            beta2=0.999,
            weight_decay=self._decay,
            eps=1e-8,
            amsgrad=False,
            maximize=False,
        )

    def retain(self, places: Sequence[int]) -> None:
        """Keep the moments of these replicates of a stack."""
        self._first = [moment[list(places)] for moment in self._first]
        self._second = [moment[list(places)] for moment in self._second]

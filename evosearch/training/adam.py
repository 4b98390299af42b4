"""AdamW through PyTorch's fused kernel.

The kernel is called directly, because `torch.optim` imports the compiler, which takes each
worker seconds, and adds as much Python to a step as a small network's whole update.
"""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor


def adam_step(
    names: Sequence[str],
    weights: Mapping[str, Tensor],
    gradients: Mapping[str, Tensor],
    moments: Mapping[str, Tensor],
    step: int,
    rate: float,
    weight_decay: float,
) -> None:
    """Update the named weights in place. `moments` holds `first.<name>` and `second.<name>`."""
    count = torch.full((), float(step), device=weights[names[0]].device)
    torch._fused_adamw_(
        [weights[name] for name in names],
        [gradients[name].contiguous() for name in names],
        [moments[f"first.{name}"] for name in names],
        [moments[f"second.{name}"] for name in names],
        [],
        [count] * len(names),
        lr=rate,
        beta1=0.9,
        beta2=0.999,
        weight_decay=weight_decay,
        eps=1e-8,
        amsgrad=False,
        maximize=False,
    )

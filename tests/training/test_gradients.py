"""The loss that is written out gives what PyTorch's does."""

import pytest
import torch
from torch.nn import functional

from evosearch.training.gradients import CrossEntropy


@pytest.mark.parametrize("smoothing", [0.0, 0.1])
def test_losses_and_gradients_equal_autograds(smoothing):
    generator = torch.Generator().manual_seed(0)
    loss = CrossEntropy(4, smoothing, torch.device("cpu"))
    for steps in (3, 1):
        total = torch.zeros(2)
        for _ in range(steps):
            logits = torch.randn(2, 9, 4, generator=generator).requires_grad_()
            labels = torch.randint(4, (18,), generator=generator)
            shares = torch.rand(2, 1, 9, generator=generator)
            each = functional.cross_entropy(
                logits.flatten(0, 1), labels, reduction="none", label_smoothing=smoothing
            )
            own = (each.view(2, 9) * shares[:, 0]).sum(1)
            own.sum().backward()
            total += own.detach()
            torch.testing.assert_close(loss.gradient(logits.detach(), labels, shares), logits.grad)
        torch.testing.assert_close(loss.collect(), total)

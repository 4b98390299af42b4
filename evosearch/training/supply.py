"""One member's windows at the input of the first block that learns."""

import math
from collections.abc import Callable, Iterator

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from evosearch.signals.domain import Rows
from evosearch.training.feed import Feed
from evosearch.training.job import Recipe, Replicate

CHUNK_VALUES = 1 << 20


class Supply:
    """Scaling and frozen blocks give the same output every epoch, so it is kept where it fits.

    `frozen` runs those blocks, `widest` is the most values that a window takes in any block,
    and `room` is the number of windows that may be kept.
    """

    def __init__(
        self,
        member: Replicate,
        feed: Feed,
        recipe: Recipe,
        frozen: Callable[[Tensor], Tensor],
        widest: int,
        room: int,
    ) -> None:
        self.member, self._feed, self._recipe, self._frozen = member, feed, recipe, frozen
        self._chunk = min(4096, max(16, CHUNK_VALUES // widest))
        self._valid = self._train = None
        if len(member.valid) <= room:
            self._valid = list(self._fresh(member.valid))
        moves = recipe.time_shift or recipe.rotation
        if not moves and len(member.valid) + len(member.train) <= room:
            self._train = torch.cat(list(self._fresh(member.train)))

    def order(self, steps: int, size: int, rng: Generator) -> Rows:
        """(steps, size) places among the training windows; with too few, it goes round again."""
        count = len(self.member.train)
        rounds = [rng.permutation(count) for _ in range(math.ceil(steps * size / count))]
        return np.concatenate(rounds)[: steps * size].reshape(steps, size)

    def batches(self, order: Rows, rng: Generator) -> Iterator[Tensor]:
        """One for each step of `order`. Narrow ones are made several at a time, which is faster."""
        size = order.shape[1]
        steps_at_once = max(1, self._chunk // size)
        for first in range(0, len(order), steps_at_once):
            yield from self.batch(order[first : first + steps_at_once].ravel(), rng).split(size)

    def batch(self, places: Rows, rng: Generator) -> Tensor:
        if self._train is None:
            x = self._frozen(self._feed.moved(self.member.train[places], self._recipe, rng))
        else:
            x = _rows_of(self._train, torch.from_numpy(places).to(self._train.device))
        if self._recipe.channel_dropout:
            live = self._feed.live_columns(len(x), self._recipe.channel_dropout, rng)
            x.mul_(live[..., None, None] if x.dim() > 2 else live)
        return x

    def validation(self) -> Iterator[Tensor]:
        return self._fresh(self.member.valid) if self._valid is None else iter(self._valid)

    def test(self) -> Iterator[Tensor]:
        return self._fresh(self.member.test)

    def _fresh(self, rows: Rows) -> Iterator[Tensor]:
        for first in range(0, len(rows), self._chunk):
            yield self._frozen(self._feed.windows(rows[first : first + self._chunk]))


def _rows_of(x: Tensor, places: Tensor) -> Tensor:
    if x.dim() < 4:
        return x.index_select(0, places)
    return x.permute(0, 2, 3, 1).index_select(0, places).permute(0, 3, 1, 2)  # stays channels-last

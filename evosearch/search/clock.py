"""The clock of one command, and its deadline."""

import math
import time
from dataclasses import dataclass, field
from numbers import Real

from evosearch.errors import InputError

TOLERANCE = 0.1  # of its time, by which a command may be late


@dataclass(frozen=True)
class Clock:
    """The `minutes` that a command has from when it `began`, or None for no limit.

    A command that `extends` and has no limit takes up a search that an earlier deadline ended.
    """

    minutes: float | None = None
    began: float = field(default_factory=lambda: time.monotonic())
    extends: bool = True

    def __post_init__(self) -> None:
        minutes = self.minutes
        if minutes is not None and not (isinstance(minutes, Real) and 0 < minutes < math.inf):
            raise InputError(
                f"A deadline is a number of minutes above 0, such as 1.5 or 90. Got {minutes!r}."
            )

    @property
    def spent(self) -> float:
        """The seconds since the command began."""
        return time.monotonic() - self.began

    @property
    def left(self) -> float:
        """The seconds until the deadline. They are negative once it has passed."""
        return 60 * (self.minutes or math.inf) - self.spent

    @property
    def grace(self) -> float:
        """The seconds by which the command may be late."""
        return TOLERANCE * 60 * (self.minutes or 0)


def as_clock(seconds: float) -> str:
    """Write a span of time as m:ss, or from an hour on as h:mm:ss."""
    minutes, rest = divmod(math.ceil(seconds), 60)
    return (
        f"{minutes}:{rest:02}" if minutes < 60 else f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
    )

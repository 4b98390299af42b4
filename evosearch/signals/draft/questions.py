"""What `init` asks when the files give no evidence, and the user's answers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from evosearch.errors import InputError

RATE = {"rate": "What is the sampling rate, in Hz?"}

_FORMS = {"rate": "HZ", "events": "A,B", "pattern": "PATTERN"}


@dataclass(frozen=True)
class Answers:
    """The flags of `init`. A field is the number of a part of the names, or 0 for none of them."""

    rate: float | None = None
    subject: int | None = None
    session: int | None = None
    label: int | None = None
    events: tuple[str, ...] | None = None
    pattern: str | None = None

    def with_typed(self, flag: str, text: str) -> Self:
        """Add the answer that was typed at a prompt. Raises ValueError if it is not of its kind."""
        value: Any = text.strip()
        if flag == "rate" and not (value := float(value)) > 0:
            raise ValueError(text)
        if flag == "events":
            value = tuple(name.strip() for name in text.split(",") if name.strip())
        elif flag not in _FORMS:
            value = int(value)
        return replace(self, **{flag: value})


class QuestionError(InputError):
    """The evidence, and the question that each of some flags would answer."""

    def __init__(self, shown: str, asked: Mapping[str, str]) -> None:
        self.shown, self.asked = shown, asked
        lines = [f"  --{flag} {_FORMS.get(flag, 'N')}  {text}" for flag, text in asked.items()]
        super().__init__("\n".join([shown, "Repeat the command with:", *lines]))

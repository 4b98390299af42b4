"""The base of every table of settings."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A table of settings or genes, which is immutable and refuses unknown keys.

    Subclass it with a typed field for each gene of a `Family`. It is a pydantic model, so its
    arguments are its fields, and a misspelt one is never ignored.

    Example:
        >>> class Hidden(evosearch.Section):
        ...     units: int
        ...     halved: bool = False
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

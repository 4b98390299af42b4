"""Limits on input, set well above real use, and checked before anything large is loaded."""

from evosearch.errors import InputError
from evosearch.grants import available_memory

MAX_FILES = 200_000
MAX_COLUMNS = 100_000
MAX_TEXT_BYTES = 8 * 2**30
MAX_VALUE = 1e15  # sums of squares must stay within 32-bit floats
MORE_MEMORY = (
    "Use fewer subjects, files or channels, or allow more: with ulimit, the container's limit or "
    "SLURM's --mem."
)


def require_memory(size: float, what: str) -> None:
    """Refuse `what` if its `size` in bytes will not fit."""
    if size > 2**24 and size > (free := available_memory()):
        raise InputError(
            f"{what} needs about {size / 2**30:,.2f} GiB of memory, and {free / 2**30:,.2f} GiB "
            f"are free. {MORE_MEMORY}"
        )


def lack_of_memory(what: str) -> InputError:
    """Explain a MemoryError, where the need was not foreseen."""
    free = available_memory() / 2**30
    return InputError(
        f"{what} needs more memory than the {free:,.2f} GiB that are free. {MORE_MEMORY}"
    )

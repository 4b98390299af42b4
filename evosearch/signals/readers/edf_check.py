"""Check an EDF or BDF file for what MNE lets pass: a missing end, and pauses between records."""

import re
from pathlib import Path

import numpy as np

from evosearch.errors import InputError


def check_edf(path: Path) -> None:
    """Refuse a file that is shorter than its header says, or is not continuous."""
    width = 3 if path.suffix.lower() == ".bdf" else 2
    with path.open("rb") as file:
        head = file.read(256)
        if not head.startswith(b"0" if width == 2 else b"\xff"):
            raise InputError(
                f"it does not begin as {path.suffix[1:].upper()} does. Check its format."
            )
        records, channels = (int(cell.strip(b"\0 ")) for cell in (head[236:244], head[252:256]))
        file.seek(256 + 216 * channels)
        samples = sum(int(file.read(8).strip(b"\0 ")) for _ in range(channels))
    if (size := path.stat().st_size) < (full := 256 * (channels + 1) + records * samples * width):
        raise InputError(f"it is cut short at byte {size:,} of {full:,}. Copy it again.")
    if head[192:197] in (b"EDF+D", b"BDF+D") and _has_pauses(path, channels, samples * width):
        raise InputError("it is discontinuous (EDF+D). Export each part as a file of its own.")


def _has_pauses(path: Path, channels: int, record_size: int) -> bool:
    """Tell from the start times of its records whether an EDF+D file really has pauses."""
    with path.open("rb") as file:
        duration = float(file.read(256)[244:252])
        file.seek(256 * (channels + 1))
        found = (
            re.search(rb"\+([\d.]+)\x14\x14", r) for r in iter(lambda: file.read(record_size), b"")
        )
        starts = [float(match[1]) for match in found if match]
    return not np.allclose(np.diff(starts), duration, atol=1e-3)

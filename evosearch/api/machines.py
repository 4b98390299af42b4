"""Checking a machine or a cluster, from Python."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from evosearch.api.arguments import as_study
from evosearch.workflow.device_check import check_devices


def check(
    *,
    overrides: Sequence[str] = (),
    address: str | None = None,
    out: str | PathLike[str] | None = None,
) -> dict[str, Any]:
    """Train a small network of each family on every device that a run would use.

    Args:
        overrides: Keys of a study's `[compute]`, such as "compute.device=cuda", and
            "training.precision".
        address: The "host:port" of a Ray cluster to join.
        out: A JSON file to write for a bug report. It has the versions, and no host name or token.

    Returns:
        `works`, the number of `workers`, the `precision` that a run would take, `notices` such as
        why a GPU is unused, and `fits`. Those have an entry for each device and family, with
        `node`, `device`, `name`, `family`, the `difference` of its probabilities from this
        machine's CPU, `windows_per_second`, and a `problem` or None.

    Example:
        >>> found = evosearch.check(overrides=["compute.workers=0"])
        >>> problems = [fit["problem"] for fit in found["fits"] if fit["problem"]]
    """
    return check_devices(as_study({}, overrides), address, Path(out) if out else None)

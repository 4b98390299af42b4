"""The command that tries a machine or a cluster."""

import json
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from evosearch.cli.messages import show_progress
from evosearch.cli.options import Address, AsJson, Overrides


def check(
    overrides: Overrides = None,
    address: Address = None,
    as_json: AsJson = False,
    out: Annotated[
        Path | None, Option(metavar="F.json", help="Write a file for a bug report.")
    ] = None,
) -> None:
    """Try every node and device with a short fit of each family."""
    from evosearch.api import machines

    with show_progress("Starting workers and training on each device"):
        found = machines.check(overrides=overrides or (), address=address, out=out)
    print(json.dumps(found, indent=2) if as_json else _describe(found))
    if not found["works"]:
        raise Exit(1)


def _describe(found: dict[str, Any]) -> str:
    lines = []
    for title, fits in groupby(found["fits"], "{node}, {device}: {name}".format_map):
        lines += [title, f"  {'Family':<13}{'Windows/s':>10}{'From CPU':>10}"]
        for fit in fits:
            figures = ""
            if fit["difference"] is not None:
                figures = f"{fit['windows_per_second']:>10,}{fit['difference']:>10.4f}"
            verdict = f"FAILED: {fit['problem']}" if fit["problem"] else "ok"
            lines.append(f"  {fit['family']:<13}{figures:20}  {verdict}")
    lines += found["notices"]
    if found["works"]:
        lines.append(f"A run would train on {found['workers']} worker(s), in {found['precision']}.")
    else:
        lines.append("The check failed." if found["fits"] else "The check failed: no worker came.")
    return "\n".join(lines)

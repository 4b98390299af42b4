"""The commands that get data ready: `init` and `fetch`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer


def init(
    folder: Annotated[Path, typer.Argument(help="The folder that holds the recordings.")],
    out: Annotated[Path, typer.Option(help="The study file to write.")] = Path("study.toml"),
    rate: Annotated[
        float | None, typer.Option(min=0.001, help="The rate in Hz of files that do not say it.")
    ] = None,
) -> None:
    """Write a commented study for a folder of recordings."""
    from evosearch.signals import describe
    from evosearch.signals.names import listing
    from evosearch.workflow.first_study import write_study

    domains = write_study(folder, out, rate)
    for role, domain in zip(("source", "target"), map(describe, domains), strict=True):
        typer.echo(
            f"{role}: {domain['recordings']} files, {len(domain['channels'])} channels at "
            f"{domain['rate']:g} Hz, {domain['windows']:,} windows of {listing(domain['classes'])}"
        )
    typer.echo(f"Wrote {out}. Next: evosearch inspect {out}")


def fetch(
    name: Annotated[str, typer.Argument(help="myo-armband, muse-mental-state or eegmmidb.")],
    out: Annotated[
        Path | None, typer.Option(help="Default: $EVOSEARCH_DATA, else your cache folder.")
    ] = None,
    subjects: Annotated[int, typer.Option(min=1, max=109, help="How many, for eegmmidb.")] = 10,
    mirror: Annotated[str | None, typer.Option(help="Another address of the same files.")] = None,
) -> None:
    """Download a known dataset, and check it against its checksums."""
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress

    from evosearch.signals.fetching import SOURCES, fetch_dataset
    from evosearch.signals.layouts import LAYOUTS, data_folder

    if name in SOURCES:
        typer.echo(f"Credit: {LAYOUTS[name].credit}")
    columns = ("{task.description}", BarColumn(), DownloadColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(name, total=None)

        def progress(title: str) -> Callable[[int, int], None]:
            bar.reset(task, description=title)
            return lambda done, size: bar.update(task, completed=done, total=size or None)

        base = out or data_folder()
        folder = fetch_dataset(name, base, subjects=subjects, mirror=mirror, progress=progress)
    typer.echo(f"{name} is in {folder}, and matches its checksums.")

"""The commands for runs that go on elsewhere."""

import json
from dataclasses import asdict
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from evosearch.cli.options import Overrides, RunDir, StudyFile

if TYPE_CHECKING:
    from evosearch.runs.status import Status


def slurm(
    study: StudyFile,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The run folder. [default: out/STUDY]")
    ] = None,
    nodes: Annotated[int, Option(min=1)] = 1,
    cpus: Annotated[int, Option(min=1, help="On each node.")] = 8,
    gpus: Annotated[int, Option(min=0, help="On each node.")] = 0,
    time: Annotated[str, Option(help="The job's time limit.")] = "4:00:00",
    sbatch: Annotated[
        list[str] | None, Option(metavar="OPTION", help="As in --sbatch=--mem=32G. Repeatable.")
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Print a SLURM batch script that runs the study."""
    from evosearch.compute.slurm import Allocation, batch_script
    from evosearch.study import load_study

    workers = load_study(study, overrides or ()).compute.workers
    allocation = Allocation(nodes, cpus, gpus, time, sbatch or ())
    script = batch_script(study, out or Path("out", study.stem), allocation, overrides or ())
    if workers is not None and workers != nodes * cpus:
        typer.echo(
            f"Warning: compute.workers is {workers}, and the job has {nodes * cpus} CPUs. "
            "Remove the key from the study to use exactly those.",
            err=True,
        )
    typer.echo(script, nl=False)


def status(
    run: RunDir, as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False
) -> None:
    """Show where a run stands, live or not."""
    from evosearch.runs import RunFolder
    from evosearch.runs.status import read_status

    found = read_status(RunFolder.existing(run))
    typer.echo(json.dumps(asdict(found), indent=2) if as_json else _describe(found))


def _describe(found: "Status") -> str:
    stage = found.stage or "start"
    states = {
        "running": f"running ({stage}), last event {_clock(found.quiet)} ago",
        "stopped": f"stopped ({stage}); repeat the command to resume",
        "finished": "finished",
    }
    left = f", about {_clock(found.search_left)} of search left" if found.search_left else ""
    rows = [("State", states[found.state]), ("Time", _clock(found.elapsed) + left)]
    if found.planned:
        counts = f"{found.evaluations} of {found.planned}, {found.failures} failed"
        rows += [("Genomes", counts), ("Generations", str(found.generation))]
    rows.append(("Fits", str(found.fits)))
    if best := found.best:
        sides = f"source {best['source_accuracy']:.1%}, target {best['target_accuracy']:.1%}"
        rows.append(("Best", f"{best['id']}, validation fitness {best['fitness']:.3f} ({sides})"))
    rows += [("Notice", notice) for notice in found.notices]
    return "\n".join(f"{name:<13}{text}" for name, text in rows)


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))

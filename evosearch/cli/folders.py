"""The commands that train nothing here: they submit a run, watch it, or draw its results."""

import json
from datetime import timedelta
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated

from typer import Argument, Option

from evosearch.cli.modules import Modules, Weights
from evosearch.cli.options import AsJson, Overrides, RunDir, StudyFile
from evosearch.cli.results import print_comparison


def slurm(
    study: StudyFile,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The run folder. [default: out/STUDY]")
    ] = None,
    nodes: Annotated[int, Option(min=1, help="The number of nodes.")] = 1,
    cpus: Annotated[int, Option(min=1, help="On each node.")] = 8,
    gpus: Annotated[int, Option(min=0, help="On each node.")] = 0,
    time: Annotated[str, Option(help="The job's time limit.")] = "4:00:00",
    sbatch: Annotated[
        list[str] | None, Option(metavar="OPTION", help="As in --sbatch=--mem=32G. Repeatable.")
    ] = None,
    overrides: Overrides = None,
    module: Modules = None,
    weights: Weights = None,
    effort: Annotated[
        float | None, Option(min=0, help="How hard to search, as search.effort. 1 suits two cores.")
    ] = None,
) -> None:
    """Print a SLURM batch script that runs the study."""
    from evosearch.api.slurm import slurm_script

    resources = {"nodes": nodes, "cpus": cpus, "gpus": gpus, "time": time, "more": sbatch or ()}
    out = out or Path("out", study.stem)
    overrides = [*(overrides or ()), *([] if effort is None else [f"search.effort={effort:g}"])]
    print(
        slurm_script(
            study, out, overrides, modules=module or (), weights=weights or (), **resources
        ),
        end="",
    )


def compare(
    runs: Annotated[list[Path], Argument(metavar="RUN RUN...", help="Finished run folders.")],
    as_json: AsJson = False,
) -> None:
    """Show runs side by side, paired where they share a test set."""
    from evosearch.api.studies import compare

    table = compare(*runs)
    if as_json:
        print(json.dumps({"runs": json.loads(table.to_json(orient="records"))}))
    else:
        print_comparison(table)


def status(run: RunDir, as_json: AsJson = False) -> None:
    """Show where a run stands, live or not."""
    from evosearch.api import folders

    found = folders.status(run)
    print(json.dumps(found, indent=2) if as_json else _describe(SimpleNamespace(**found)))


def report(
    run: RunDir,
    pdf: Annotated[bool, Option("--pdf", help="Write each figure as PDF too.")] = False,
) -> None:
    """Draw a run's report and figures again, finished or not."""
    from evosearch.api import folders

    print(folders.report(run, pdf))


def optuna(run: RunDir, out: Annotated[Path, Option(help="A new SQLite file.")]) -> None:
    """Write a run's genomes as an Optuna study, for its dashboard and importances."""
    from evosearch.api.results import Run

    print(f"Wrote {Run(run).to_optuna(out)} trials to the study 'evosearch' in sqlite:///{out}")


def _describe(status: SimpleNamespace) -> str:
    stage = status.stage or "start"
    states = {
        "running": f"running ({stage}), last event {_clock(status.quiet)} ago",
        "stopped": f"stopped ({stage}); repeat the command to resume",
        "finished": "finished",
    }
    left = f", about {_clock(status.left)} left" if status.left else ""
    rows = [("State", states[status.state]), ("Time", _clock(status.elapsed) + left)]
    if status.planned:
        counts = f"{status.evaluations} of {status.planned}, {status.failures} failed"
        rows += [("Genomes", counts), ("Generations", str(status.generation))]
    rows.append(("Fits", str(status.fits)))
    if best := status.best:
        sides = f"source {best['source_accuracy']:.1%}, target {best['target_accuracy']:.1%}"
        genome = f"{best['id']}: {best['genome']['family']} on the {best['genome']['view']} view"
        rows += [("Best", genome), ("", f"validation fitness {best['fitness']:.3f} ({sides})")]
    rows += [("Notice", notice) for notice in status.notices]
    return "\n".join(f"{name:<13}{text}" for name, text in rows)


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))

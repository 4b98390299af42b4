"""The commands that take a model home and use it."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from evosearch.cli.options import Address, Overrides, RunDir
from evosearch.cli.outputs import check_table
from evosearch.cli.running import _open

ModelDir = Annotated[Path, Argument(metavar="MODEL", help="A model folder, or a run folder.")]
NewModel = Annotated[Path, Option(metavar="MODEL", help="The model folder to write.")]
Reading = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Where the files differ from the study's [target]."),
]
GENOME_HELP = "A finalist in place of the winner. Repeat it for an ensemble."
REFERENCE_HELP = "The person's recordings to align on: a file or a quoted pattern. Repeatable."
RECORDINGS_HELP = "A quoted pattern such as 'new/{label}-*.csv', or a study file for its [target]."


def export(
    run: RunDir,
    out: NewModel,
    genome: Annotated[list[str] | None, Option(metavar="ID", help=GENOME_HELP)] = None,
    ensemble: Annotated[bool, Option("--ensemble", help="The whole front together.")] = False,
    overrides: Overrides = None,
    address: Address = None,
) -> None:
    """Write a run's winner, other finalists, or the whole front, as a model."""
    from evosearch.runs import RunFolder
    from evosearch.workflow.exporting import export_run

    folder = RunFolder.existing(run)
    description = export_run(
        folder, out, genome or (), ensemble, lambda: _open(run, None, (), overrides, address)
    )
    scores, data = description.measured, "simulated test" if description.simulated else "test"
    print(
        f"Wrote {description.id} to {out}: {scores['accuracy']:.1%} on the {data} set "
        f"(95 % interval {scores['low']:.1%} to {scores['high']:.1%}), "
        f"{scores['parameters']:,} parameters, {scores['latency_ms']:.2g} ms a window."
    )


def predict(
    model: ModelDir,
    file: Annotated[Path, Argument(help="One raw recording.")],
    out: Annotated[Path, Option(metavar="F.csv", help="The table to write.")],
    subject: Annotated[str | None, Option(help="Align as this subject of the study.")] = None,
    reference: Annotated[list[str] | None, Option(metavar="FILE", help=REFERENCE_HELP)] = None,
    overrides: Reading = None,
) -> None:
    """Label each window of a recording."""
    from evosearch.export import prediction
    from evosearch.export.model_folder import ModelFolder
    from evosearch.export.reading import read_file, reference_files
    from evosearch.runs import write_table

    stored, files = ModelFolder.open(model), [file, *reference_files(reference or ())]
    check_table(out, files, "start,label,", "predictions")
    own = stored.description.preprocessing
    domain, *others = (read_file(own, path, overrides or ()) for path in files)
    columns, warnings = prediction.predict(stored, domain, prediction.Person(subject, others))
    _warn(warnings + ["The model was trained on simulated data."] * stored.description.simulated)
    rows = zip(*columns.values(), strict=True)
    write_table(out, (dict(zip(columns, row, strict=True)) for row in rows))
    counts = ", ".join(f"{n} {label}" for label, n in Counter(columns["label"]).most_common())
    typer.echo(f"Wrote {len(domain)} rows to {out}: {counts}", err=True)


def calibrate(
    model: ModelDir,
    recordings: Annotated[Path, Argument(help=RECORDINGS_HELP)],
    out: NewModel,
    epochs: Annotated[int | None, Option(help="[default: the study's training.epochs]")] = None,
    overrides: Reading = None,
) -> None:
    """Fine-tune a model to a new person, from a few labelled recordings."""
    from evosearch.export import calibration
    from evosearch.export.model_folder import ModelFolder
    from evosearch.export.reading import read_labelled

    stored = ModelFolder.open(model)
    domain = read_labelled(stored.description.preprocessing, recordings, overrides or ())
    _warn(domain.warnings)
    calibration.calibrate(stored, domain, out, epochs)
    print(f"Wrote {out}, calibrated on {len(domain):,} windows. Test it on other recordings.")


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        typer.echo(f"Warning: {warning}", err=True)

"""The commands that examine a model, take it home and use it."""

from collections import Counter
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from evosearch.cli.messages import logger, show_progress
from evosearch.cli.options import Address, OutTable, Overrides, Recording, RunDir
from evosearch.cli.results import print_explanation

ModelOrBest = Annotated[Path, Argument(metavar="MODEL", help="A model, or a run for its ensemble.")]
ModelDir = Annotated[Path, Argument(metavar="MODEL", help="A model, or a run for its winner.")]
NewModel = Annotated[Path, Option(metavar="MODEL", help="The model folder to write.")]
Reading = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Where the files differ from the study's [target]."),
]
GENOME_HELP = "A scored genome in place of the winner. Repeat it for an ensemble."
ALL_DATA_HELP = "Train once more, with the test data too. The card keeps the earlier scores."
SIZE_HELP = "The fittest with no more parameters than this."
LATENCY_HELP = "The fittest that takes no more milliseconds from raw window to label."
REFERENCE_HELP = "The person's recordings to align on: a file or a quoted pattern. Repeatable."
RECORDINGS_HELP = "A quoted pattern such as 'new/{label}-*.csv', or a study file for its [target]."


def explain(run: RunDir, overrides: Overrides = None, address: Address = None) -> None:
    """Find which channels, bands and times the winner and the ensemble read."""
    from evosearch.api.results import Run

    with show_progress():
        table = Run(run, overrides=overrides or (), address=address, verbose=False).explain()
    print_explanation(table, run)


def export(
    run: RunDir,
    out: NewModel,
    genome: Annotated[list[str] | None, Option(metavar="ID", help=GENOME_HELP)] = None,
    ensemble: Annotated[bool, Option("--ensemble", help="The whole front together.")] = False,
    best: Annotated[bool, Option("--best", help="The ensemble that the run chose.")] = False,
    all_data: Annotated[bool, Option("--all-data", help=ALL_DATA_HELP)] = False,
    family: Annotated[str | None, Option(metavar="F", help="The fittest of this family.")] = None,
    max_parameters: Annotated[int | None, Option(metavar="N", help=SIZE_HELP)] = None,
    max_ms: Annotated[float | None, Option(metavar="X", help=LATENCY_HELP)] = None,
    overrides: Overrides = None,
    address: Address = None,
) -> None:
    """Write a run's winner, any other scored genome, or an ensemble as a model."""
    from evosearch.api.model import calibration_notice
    from evosearch.api.results import Run

    with show_progress():
        opened = Run(run, overrides=overrides or (), address=address, verbose=False)
        description = opened.export(
            out,
            genome,
            ensemble=ensemble,
            best=best,
            all_data=all_data,
            family=family,
            max_parameters=max_parameters,
            max_ms=max_ms,
        ).description
    scores, data = description["measured"], "simulated test" if description["simulated"] else "test"
    whose = ", trained with the test data too. Without it" if all_data else ""
    speed = f"{scores['latency_ms']:.2g} ms a window in the network"
    if "window_to_label_ms" in scores:  # which an older run's model lacks
        speed = f"{scores['window_to_label_ms']:.3g} ms from raw window to label"
    print(
        f"Wrote {description['id']} to {out}{whose}: {scores['accuracy']:.1%} on the {data} set "
        f"(95 % interval {scores['low']:.1%} to {scores['high']:.1%}), "
        f"{scores['parameters']:,} parameters, {speed}."
    )
    if notice := calibration_notice(out):
        print(notice)


def predict(
    model: ModelOrBest,
    file: Recording,
    out: OutTable,
    subject: Annotated[str | None, Option(help="Align as this subject of the study.")] = None,
    reference: Annotated[list[str] | None, Option(metavar="FILE", help=REFERENCE_HELP)] = None,
    overrides: Reading = None,
) -> None:
    """Label each window of a recording."""
    from evosearch.api.model import Model
    from evosearch.api.outputs import save_table

    table = Model(model, best=True).predict(
        file, subject=subject, reference=reference, overrides=overrides or ()
    )
    save_table(table, out, "predictions", file, reference or ())
    counts = ", ".join(f"{n} {label}" for label, n in Counter(table["label"]).most_common())
    logger.info("Wrote %d rows to %s: %s", len(table), out, counts)


def calibrate(
    model: ModelDir,
    recordings: Annotated[Path, Argument(help=RECORDINGS_HELP)],
    out: NewModel,
    epochs: Annotated[int | None, Option(help="Of fine-tuning. [default: as in the run]")] = None,
    device: Annotated[str, Option(help="cpu, cuda, or auto for a GPU where it pays.")] = "auto",
    overrides: Reading = None,
) -> None:
    """Fine-tune a model to a new person, from a few labelled recordings."""
    from evosearch.api.model import Model

    calibrated = Model(model).calibrate(
        recordings, out, epochs=epochs, device=device, overrides=overrides or ()
    )
    windows = calibrated.description["calibration"]["windows"]
    print(f"Wrote {out}, calibrated on {windows:,} windows. Test it on other recordings.")

"""The commands that train."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from evosearch.cli.options import (
    Address,
    OptionalOut,
    Out,
    Overrides,
    RunDir,
    StudyFile,
    StudyOrRun,
)
from evosearch.errors import InputError

if TYPE_CHECKING:
    from evosearch.workflow.open_run import OpenRun

GENOME_HELP = "A paper's network by name, a genome's JSON file, or an id from the run."
DEMO = ("search.population=8", "search.generations=4", "training.epochs=20", "benchmark.genomes=1")


def demo(out: Out = Path("out/demo"), overrides: Overrides = None) -> None:
    """Run the main job on a simulated EMG/EEG pair."""
    from evosearch.runs import RunFolder
    from evosearch.signals import simulate_pair

    data = out.absolute().with_name(out.absolute().name + "-data")
    study = data / "study.toml"
    if out.exists() and not RunFolder(out).identity.exists() and any(out.glob("*")):
        raise InputError(f"{out} is neither empty nor a run folder. Choose a new folder for --out.")
    if not study.exists():
        simulate_pair(data, 0)
    typer.echo(f"The data is simulated. It and its study file are in {data}.", err=True)
    run(study, out, [*DEMO, *(overrides or ())])


def run(study: StudyFile, out: Out, overrides: Overrides = None, address: Address = None) -> None:
    """Search, benchmark, export and report. The same command resumes."""
    _run(study, out, (), overrides, address)


def search(
    study: StudyFile, out: Out, overrides: Overrides = None, address: Address = None
) -> None:
    """Search alone, and leave the test set locked."""
    from evosearch.cli.results import print_front
    from evosearch.workflow import stages

    with _open(study, out, (), overrides, address) as session:
        summary = stages.search(session)
    print_front(summary)


def benchmark(
    study: StudyOrRun,
    genome: Annotated[list[str] | None, typer.Option(help=GENOME_HELP + " Repeatable.")] = None,
    out: OptionalOut = None,
    overrides: Overrides = None,
    address: Address = None,
) -> None:
    """Score a run's best genomes, or the ones named, on the locked test set."""
    if study.is_dir() and genome and out is None:
        raise InputError(f"{study} holds its winner's scores. Give other genomes their own --out.")
    _need_genome(study, genome)
    _run(study, out, genome or (), overrides, address)


def ablate(
    study: StudyOrRun,
    genome: Annotated[str | None, typer.Option(help=GENOME_HELP + " [default: the winner]")] = None,
    amounts: Annotated[
        str, typer.Option(help="Shares of the target's training data.")
    ] = "0.1,0.3,1",
    out: OptionalOut = None,
    overrides: Overrides = None,
    address: Address = None,
) -> None:
    """Find which layers to fine-tune, with more and with less target data."""
    from evosearch.cli.results import print_ablation
    from evosearch.workflow import stages

    shares = _shares(amounts)
    stages.check_amounts(shares)
    with _open_for_genome(study, out, genome, overrides, address) as (session, chosen):
        result = stages.ablate(session, chosen, shares)
    print_ablation(result, session.folder.path)


def adapt(
    study: StudyOrRun,
    genome: Annotated[str | None, typer.Option(help=GENOME_HELP + " [default: the winner]")] = None,
    amounts: Annotated[
        str, typer.Option(help="Shares of the target's training data that have labels.")
    ] = "0,0.1,0.2,0.3,0.4,0.5",
    methods: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="pooling, weighting or fine-tuning; each alone, or after standardise+, subspace+, "
            "geodesic+, coral+ or euclidean+. [default: ten of them]",
        ),
    ] = None,
    optimiser: Annotated[
        str, typer.Option(help="adam, or scg for scaled conjugate gradient.")
    ] = "adam",
    epochs: Annotated[
        int | None, typer.Option(help="From fresh weights. [default: training.epochs]")
    ] = None,
    weight: Annotated[int, typer.Option(help="Of a target window, in weighting.")] = 8,
    dimensions: Annotated[
        int | None, typer.Option(help="Of the subspaces. [default: 95 % of the variance]")
    ] = None,
    denoise: Annotated[int, typer.Option(help="Levels of db4 wavelet details to remove.")] = 0,
    out: OptionalOut = None,
    overrides: Overrides = None,
    address: Address = None,
) -> None:
    """Compare ways to adapt a network to a new subject, with few labels or none."""
    from evosearch.adaptation.settings import AdaptationSettings
    from evosearch.cli.results import print_adaptation
    from evosearch.workflow import stages

    settings = AdaptationSettings.checked(
        amounts=_shares(amounts),
        methods=None if methods is None else [name.strip() for name in methods.split(",")],
        optimiser=optimiser,
        epochs=epochs,
        weight=weight,
        dimensions=dimensions,
        denoise=denoise,
    )
    with _open_for_genome(study, out, genome, overrides, address) as (session, chosen):
        result = stages.adapt(session, chosen, settings)
    print_adaptation(result, session.folder.path)


def nested(
    study: StudyFile,
    out: Annotated[Path, typer.Option(metavar="DIR", help="It gets a run for each outer fold.")],
    outer: Annotated[int, typer.Option(help="The number of outer folds.")] = 5,
    overrides: Overrides = None,
    address: Address = None,
) -> None:
    """Repeat the search in outer folds, so that all the data is tested once."""
    from evosearch.cli.progress import show_progress
    from evosearch.cli.results import print_nested
    from evosearch.study import load_study
    from evosearch.workflow.nesting import nested_evaluation

    with show_progress() as listener:
        parsed = load_study(study, overrides or ())
        result = nested_evaluation(parsed, out, outer, address=address, listener=listener)
    print_nested(result, out)


def optuna(run: RunDir, out: Annotated[Path, typer.Option(help="A new SQLite file.")]) -> None:
    """Write a run's genomes as an Optuna study, for its dashboard and importances."""
    from evosearch.runs import RunFolder
    from evosearch.search.optuna_study import write_optuna_study

    count = write_optuna_study(RunFolder.existing(run), out)
    typer.echo(f"Wrote {count} trials to the study 'evosearch' in sqlite:///{out}")


@contextmanager
def _open(
    study: Path,
    out: Path | None,
    genomes: Sequence[str | None],
    overrides: Sequence[str] | None,
    address: str | None,
) -> Iterator["OpenRun"]:
    """A session on a study or on a run folder, with its progress shown."""
    from evosearch.cli.progress import show_progress
    from evosearch.workflow.open_run import open_run
    from evosearch.workflow.setup import Setup

    if out is None and not study.is_dir():
        raise InputError(f"{study} is not a run folder, so the results need one: give --out DIR.")
    with show_progress() as listener:
        setup = Setup.find(study, genomes, overrides or ())
        with open_run(setup, out or study, address, listener) as session:
            yield session


@contextmanager
def _open_for_genome(
    study: Path, out: Path | None, genome: str | None, overrides: Overrides, address: Address
) -> Iterator[tuple["OpenRun", str | None]]:
    """A new folder is given the genome as its only one, and so no longer needs its name."""
    _need_genome(study, genome)
    elsewhere = out is not None and out.resolve() != study.resolve()
    with _open(study, out, [genome] if elsewhere else (), overrides, address) as session:
        yield session, None if elsewhere else genome


def _run(
    study: Path, out: Path | None, genomes: Sequence[str], overrides: Overrides, address: Address
) -> None:
    from evosearch.cli.results import print_summary
    from evosearch.workflow import stages

    with _open(study, out, genomes, overrides, address) as session:
        summary = stages.run(session)
    print_summary(summary, session.folder.path)


def _shares(amounts: str) -> list[float]:
    try:
        return [float(amount) for amount in amounts.split(",")]
    except ValueError:
        raise InputError(f"--amounts {amounts}: give numbers such as 0.1,0.3,1.") from None


def _need_genome(study: Path, genome: object) -> None:
    if study.is_file() and not genome:
        raise InputError(f"{study} is a study, with no winner. Name a --genome, or a run folder.")

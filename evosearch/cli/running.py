"""The commands that train."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from evosearch.api import defaults
from evosearch.cli import options, results
from evosearch.cli.messages import show_progress
from evosearch.cli.options import Address, OptionalOut, Out, Overrides, StudyFile, StudyOrRun
from evosearch.errors import InputError

if TYPE_CHECKING:
    from evosearch.api.runner import Runner

GENOME_HELP = (
    "A paper's network or a --module by name, a genome's JSON file, or an id from the run."
)
ABLATION_AMOUNTS = ",".join(map(str, defaults.ABLATION_AMOUNTS))
ADAPTATION_AMOUNTS = ",".join(map(str, defaults.ADAPTATION_AMOUNTS))
OneGenome = Annotated[str | None, Option(help=GENOME_HELP + " [default: the winner]")]
Minutes = Annotated[float | None, Option(metavar="N", help="A deadline for the whole command.")]


def demo(out: Out = Path("out/demo"), overrides: Overrides = None) -> None:
    """Search and ablate on simulated wearers of an armband."""
    from evosearch.api.data import demo_study
    from evosearch.api.runner import Runner

    runner = Runner(demo_study(out), out, (), overrides or ())
    with show_progress():
        summary, ablation = runner.run_and_ablate()
    results.print_ablation(ablation, out)
    results.print_summary(summary, out, steps=True)


def run(
    study: StudyFile,
    out: Out,
    overrides: Overrides = None,
    address: Address = None,
    minutes: Minutes = None,
) -> None:
    """Search, benchmark, export and report. The same command resumes."""
    results.print_summary(_run(study, out, overrides, address, minutes=minutes), out)


def search(
    study: StudyFile,
    out: Out,
    overrides: Overrides = None,
    address: Address = None,
    minutes: Minutes = None,
) -> None:
    """Search alone, and leave the test set locked."""
    results.print_front(_run(study, out, overrides, address, test=False, minutes=minutes))


def benchmark(
    study: StudyOrRun,
    genome: Annotated[list[str] | None, Option(help=GENOME_HELP + " Repeatable.")] = None,
    out: OptionalOut = None,
    overrides: Overrides = None,
    address: Address = None,
) -> None:
    """Score a run's best genomes, or the ones named, on the locked test set."""
    if study.is_dir() and genome and out is None:
        raise InputError(f"{study} holds its winner's scores. Give other genomes their own --out.")
    out = _run_folder(study, out, genome)
    results.print_summary(_run(study, out, overrides, address, genomes=genome or ()), out)


def ablate(
    study: StudyOrRun,
    genome: Annotated[str | None, Option(help=GENOME_HELP + " [default: the best network]")] = None,
    amounts: Annotated[
        str, Option(help="Shares of the target's training data.")
    ] = ABLATION_AMOUNTS,
    out: OptionalOut = None,
    overrides: Overrides = None,
    address: Address = None,
) -> None:
    """Find which layers to fine-tune, with more and with less target data."""
    runner, chosen = _runner(study, out, genome, overrides, address)
    with show_progress():
        result = runner.ablate(chosen, _shares(amounts))
    results.print_ablation(result, runner.out)


def adapt(
    study: StudyOrRun,
    genome: OneGenome = None,
    amounts: Annotated[
        str, Option(help="Shares of the target's training data that have labels.")
    ] = ADAPTATION_AMOUNTS,
    methods: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="pooling, weighting or fine-tuning; each alone, or after standardise+, subspace+, "
            "geodesic+, coral+ or euclidean+. [default: ten of them]",
        ),
    ] = None,
    optimiser: Annotated[
        str, Option(help="adam, or scg for scaled conjugate gradient.")
    ] = defaults.OPTIMISER,
    epochs: Annotated[
        int | None, Option(help="From fresh weights. [default: training.epochs]")
    ] = None,
    weight: Annotated[
        int, Option(help="Of a target window, in weighting.")
    ] = defaults.TARGET_WEIGHT,
    dimensions: Annotated[
        int | None, Option(help="Of the subspaces. [default: 95 % of the variance]")
    ] = None,
    denoise: Annotated[
        int, Option(help="Levels of db4 wavelet details to remove.")
    ] = defaults.DENOISE_LEVELS,
    out: OptionalOut = None,
    overrides: Overrides = None,
    address: Address = None,
) -> None:
    """Compare ways to adapt a network to a new subject, with few labels or none."""
    runner, chosen = _runner(study, out, genome, overrides, address)
    with show_progress():
        result = runner.adapt(
            chosen,
            amounts=_shares(amounts),
            methods=options.split_names(methods),
            optimiser=optimiser,
            epochs=epochs,
            weight=weight,
            dimensions=dimensions,
            denoise=denoise,
        )
    results.print_adaptation(result, runner.out)


def nested(
    study: StudyFile,
    out: Annotated[Path, Option(metavar="DIR", help="It gets a run for each outer fold.")],
    outer: Annotated[int, Option(help="The number of outer folds.")] = defaults.OUTER_FOLDS,
    overrides: Overrides = None,
    address: Address = None,
) -> None:
    """Repeat the search in outer folds, so that all the data is tested once."""
    from evosearch.api import studies

    with show_progress():
        result = studies.nested(
            study, out, outer=outer, overrides=overrides or (), address=address, verbose=False
        )
    results.print_nested(result, out)


def _run(
    study: Path,
    out: Path,
    overrides: Overrides,
    address: Address,
    genomes: Sequence[str] = (),
    test: bool = True,
    minutes: float | None = None,
) -> dict[str, Any]:
    """Do as `evosearch.run` with its progress shown, and give the summary."""
    began = time.monotonic()  # the imports take seconds, which count towards a deadline
    from evosearch.api.runner import Runner

    with show_progress():
        return Runner(study, out, genomes, overrides or (), address).run(test, minutes, began)


def _runner(
    study: Path, out: Path | None, genome: str | None, overrides: Overrides, address: Address
) -> tuple["Runner", str | None]:
    """Give a runner and the genome to ask it for. In a new folder, that genome is the winner."""
    from evosearch.api.runner import Runner

    out = _run_folder(study, out, genome)
    if out.resolve() == study.resolve():
        return Runner(study, out, (), overrides or (), address), genome
    return Runner(study, out, [genome], overrides or (), address), None


def _run_folder(study: Path, out: Path | None, genome: str | Sequence[str] | None) -> Path:
    """Choose the folder for the results. A study file needs both --genome and --out."""
    if study.is_file() and not genome:
        raise InputError(f"{study} is a study, with no winner. Name a --genome, or a run folder.")
    if out is None and not study.is_dir():
        raise InputError(f"{study} is not a run folder, so the results need one: give --out DIR.")
    return out or study


def _shares(amounts: str) -> list[float]:
    try:
        return [float(amount) for amount in amounts.split(",")]
    except ValueError:
        raise InputError(f"--amounts {amounts}: give numbers such as 0.1,0.3,1.") from None

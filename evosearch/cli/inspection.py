"""The commands that look at data and train nothing."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from evosearch.cli.options import Overrides, StudyFile
from evosearch.cli.outputs import check_table

LISTED = 5


def inspect(
    study: StudyFile,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    overrides: Overrides = None,
) -> None:
    """Show what was read and how it will be split, before any training."""
    from evosearch.study import load_study
    from evosearch.workflow import inspection

    found = inspection.inspect(load_study(study, overrides or ()))
    if as_json:
        print(json.dumps(found, indent=2))
        return
    for side in ("source", "target"):
        _print_domain(side, found[side], found["split"] and found["split"][side])
    if minutes := found["expected_minutes"]:
        print(f"A run should take roughly {max(1, round(minutes))} min on this machine's CPUs.")
    for warning in found["warnings"]:
        typer.echo(f"Warning: {warning}", err=True)


def features(
    file: Annotated[Path, typer.Argument(help="One recording.")],
    out: Annotated[Path, typer.Option(metavar="F.csv", help="The table to write.")],
    channels: Annotated[str | None, typer.Option(metavar="A,B", help="[default: all]")] = None,
    rate: Annotated[float | None, typer.Option(help="For a file that does not say.")] = None,
    length: Annotated[float, typer.Option(help="Of a window, in seconds.")] = 1.0,
    step: Annotated[float, typer.Option(help="Between windows, in seconds.")] = 0.5,
    mains: Annotated[float, typer.Option(help="The frequency left out of spectra.")] = 50.0,
) -> None:
    """Write the statistical features of one recording: 988 a row for four channels."""
    from evosearch.runs import write_table
    from evosearch.workflow.features import recording_features

    chosen = None if channels is None else [name.strip() for name in channels.split(",")]
    names, rows, warnings = recording_features(file, chosen, rate, length, step, mains)
    check_table(out, [file], f"{names[0]},", "features")
    for warning in warnings:
        typer.echo(f"Warning: {warning}", err=True)
    write_table(out, (dict(zip(names, row, strict=True)) for row in rows))
    typer.echo(f"Wrote {len(rows)} rows of {len(names)} features to {out}", err=True)


def _print_domain(side: str, domain: Mapping[str, Any], split: Mapping[str, Any] | None) -> None:
    from evosearch.cli.results import print_table

    print(
        f"{side.capitalize()}{' (simulated)' * domain['simulated']}: "
        f"{domain['recordings']} files at {domain['rate']:g} Hz, "
        f"{domain['windows']:,} windows of {domain['window_samples']} samples"
    )
    levels = zip(domain["channels"], domain["channel_rms"], strict=False)
    print(f"Channels (RMS as read): {', '.join(f'{name} ({rms:.3g})' for name, rms in levels)}")
    for fault in ("flat", "clipped"):
        if places := [f"{entry['channel']} in {entry['recording']}" for entry in domain[fault]]:
            print(f"{fault.capitalize()}: {_some(places)}")
    if gaps := [
        f"{g['recording']} ({g['splits']} long, {g['bridged']} bridged)" for g in domain["gaps"]
    ]:
        print(f"Gaps: {_some(gaps)}")
    if domain["duplicates"]:
        print(f"Duplicates: {_some([' = '.join(group) for group in domain['duplicates']])}")
    counts = [*domain["subjects_by_classes"].items(), ("All", domain["classes"])]
    print_table(("Subject", *domain["classes"]), ((s, *map(str, c.values())) for s, c in counts))
    if split:
        sizes = [f"{fold['train']}/{fold['valid']}" for fold in split["folds"]]
        print(f"Folds (training/validation windows): {_some(sizes)}")
        print(
            f"Locked for the test: {split['test']:,} windows from {_some(split['test_recordings'])}"
        )
    print()


def _some(items: Sequence[str]) -> str:
    return ", ".join(items[:LISTED]) + f" and {len(items) - LISTED} more" * (len(items) > LISTED)

"""The commands that look at data and train nothing."""

import json
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from typer import Option

from evosearch.api import defaults
from evosearch.cli.messages import logger
from evosearch.cli.options import AsJson, OutTable, Overrides, Recording, StudyFile, split_names
from evosearch.cli.results import print_table

LISTED = 5
SUBJECT_HELP = "Per subject: whose calibration, validation and test to show. [default: the first]"
ROLES = {
    "calibration": "Calibrates on",
    "validation": "Validates on",
    "test": "Is tested on",
    "own_source": "Learns from their own source",
    "other_source": "Learns from others",
}


def inspect(
    study: StudyFile,
    as_json: AsJson = False,
    subject: Annotated[str | None, Option(help=SUBJECT_HELP)] = None,
    overrides: Overrides = None,
) -> None:
    """Show what was read and how it will be split, before any training."""
    from evosearch.api import studies

    found = studies.inspect(study, overrides=overrides or (), subject=subject)
    if as_json:
        print(json.dumps(found, indent=2))
        return
    for side in ("source", "target") if found["has_source"] else ("target",):
        _print_domain(side, found[side], found["split"] and found["split"][side])
    if found["subject"]:
        _print_subject(found["subject"], found["evidence"])
    if minutes := found["expected_minutes"]:
        print(
            f"A run should take roughly {max(1, round(minutes))} min on this machine's CPUs, and "
            f"{found['expected_gib']:g} GiB of memory."
        )
    for warning in found["warnings"]:
        logger.warning(warning)


def features(
    file: Recording,
    out: OutTable,
    channels: Annotated[
        str | None, Option(metavar="A,B", help="The channels to use. [default: all]")
    ] = None,
    rate: Annotated[float | None, Option(help="For a file that does not say.")] = None,
    length: Annotated[float, Option(help="Of a window, in seconds.")] = defaults.WINDOW_LENGTH,
    step: Annotated[float, Option(help="Between windows, in seconds.")] = defaults.WINDOW_STEP,
    mains: Annotated[float, Option(help="In Hz; left out of spectra.")] = defaults.MAINS,
) -> None:
    """Write the statistical features of one recording: 988 a row for four channels."""
    from evosearch.api import data
    from evosearch.api.outputs import save_table

    names = split_names(channels)
    table = data.features(file, names, rate=rate, length=length, step=step, mains=mains)
    save_table(table, out, "features", file)
    logger.info("Wrote %d rows of %d features to %s", *table.shape, out)


def _print_domain(side: str, domain: Mapping[str, Any], split: Mapping[str, Any] | None) -> None:
    simulated = " (simulated)" if domain["simulated"] else ""
    print(
        f"{side.capitalize()}{simulated}: "
        f"{domain['recordings']} files at {domain['rate']:g} Hz, "
        f"{domain['windows']:,} windows of {domain['window_samples']} samples"
    )
    _print_channels(domain)
    for fault in ("flat", "clipped"):
        if places := [f"{entry['channel']} in {entry['recording']}" for entry in domain[fault]]:
            print(f"{fault.capitalize()}: {_first_few(places)}")
    if gaps := [
        f"{g['recording']} ({g['splits']} long, {g['bridged']} bridged)" for g in domain["gaps"]
    ]:
        print(f"Gaps: {_first_few(gaps)}")
    if domain["duplicates"]:
        print(f"Duplicates: {_first_few([' = '.join(group) for group in domain['duplicates']])}")
    counts = [*domain["subjects_by_classes"].items(), ("All", domain["classes"])]
    print_table(("Subject", *domain["classes"]), ((s, *map(str, c.values())) for s, c in counts))
    if domain["events"]:
        _print_events(domain["events"])
    if split:
        sizes = [f"{fold['train']}/{fold['valid']}" for fold in split["folds"]]
        print(f"Folds (training/validation windows): {_first_few(sizes)}")
        recordings = _first_few(split["test_recordings"])
        print(f"Locked for the test: {split['test']:,} windows from {recordings}")
    print()


def _print_channels(domain: Mapping[str, Any]) -> None:
    levels = zip(domain["channels"], domain["channel_rms"], strict=False)
    print(f"Channels (RMS as read): {', '.join(f'{name} ({rms:.3g})' for name, rms in levels)}")
    if units := dict.fromkeys(domain["channel_units"]):
        print(f"Unit: {', '.join(units)}")
    for reason in dict.fromkeys(entry["reason"] for entry in domain["left_out"]):
        names = [entry["channel"] for entry in domain["left_out"] if entry["reason"] == reason]
        print(f"Left out ({reason}): {', '.join(names)}")


def _print_events(events: Sequence[Mapping[str, Any]]) -> None:
    def cells(row: Mapping[str, Any]) -> list[str]:
        lost = "; ".join(f"{count} {reason}" for reason, count in row["lost"].items())
        return [
            *(str(row[key]) for key in ("event", "found", "used", "not_asked_for")),
            lost or "0",
        ]

    print_table(("Event", "Found", "Used", "Not asked for", "Lost"), map(cells, events))


def _print_subject(subject: Mapping[str, Any], evidence: Mapping[str, Any]) -> None:
    rows = []
    for key, role in ROLES.items():
        own = subject[key]
        names = own["subjects"] if key == "other_source" else own["recordings"]
        sizes = (f"{own['windows']:,}", f"{own['seconds']:,.0f}")
        rows.append((role, _first_few(own["sessions"]), _first_few(names, 2), *sizes))
    print_table((f"Subject {subject['name']}", "Sessions", "From", "Windows", "Seconds"), rows, 3)
    if subject["validates_within_calibration"]:
        print("The search validates on the end of the calibration data; the test learns from all.")
    rehearsals = f"{evidence['rehearsals']} rehearsals by source subjects"
    if not evidence["rehearsals"]:
        rehearsals = f"no rehearsal, as {evidence['why_no_rehearsal']}"
    print(f"The search validates on {evidence['own_folds']} target subjects and {rehearsals}.\n")


def _first_few(items: Sequence[str], most: int = LISTED) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more

"""The commands that get data ready: `init` and `fetch`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, prompt

from evosearch.api import defaults
from evosearch.cli.messages import show_progress


def init(
    folder: Annotated[Path, Argument(help="The folder that holds the recordings.")],
    out: Annotated[Path, Option(help="The study file to write.")] = Path(defaults.STUDY_FILE),
    rate: Annotated[
        float | None, Option(help="In Hz, for files that do not say their rate.")
    ] = None,
    subject: Annotated[
        int | None, Option(help="The number of the part of the names that is the person, or 0.")
    ] = None,
    session: Annotated[int | None, Option(help="The same for the session.")] = None,
    label: Annotated[int | None, Option(help="The same for the class.")] = None,
    events: Annotated[
        str | None, Option(help="The events that are the classes, with commas between.")
    ] = None,
    pattern: Annotated[
        str | None, Option(help="The pattern of the files, such as 's{subject}_{label}.csv'.")
    ] = None,
) -> None:
    """Write a commented study for a folder of recordings. It asks what the files do not show."""
    from evosearch.api.data import draft_study

    parts = {"subject": subject, "session": session, "label": label}
    on_terminal = sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty()
    ask = _ask if on_terminal else None
    print(*draft_study(folder, out, rate, parts, events, pattern, ask), sep="\n")
    print(f"Wrote {out}. Next: evosearch inspect {out}")


def _ask(question: str) -> str:
    return str(prompt(question, prompt_suffix=" "))


def fetch(
    name: Annotated[
        str,
        Argument(
            help="myo-armband, muse-mental-state, eegmmidb, emg_kanoga, emg_30days, ssvep_exo, "
            "somach or mitbih; or arena, for all of these that the arena's tasks read."
        ),
    ],
    out: Annotated[
        Path | None,
        Option(help="The folder of all datasets. [default: $EVOSEARCH_DATA or the cache]"),
    ] = None,
    subjects: Annotated[int, Option(help="How many, for eegmmidb.")] = defaults.FETCHED_SUBJECTS,
    mirror: Annotated[str | None, Option(help="Another address of the same files.")] = None,
) -> None:
    """Download a known dataset, and check it against its checksums."""
    from evosearch.api import data

    if credit := data.credit(name):
        print(f"Credit: {credit}")
    with show_progress(name):
        folder = data.fetch(name, out, subjects=subjects, mirror=mirror)
    print(f"{name} is in {folder}.")

"""Getting data ready, from Python."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path

import pandas as pd

from evosearch.api import defaults
from evosearch.api.messages import log_progress, logger, warn
from evosearch.errors import InputError
from evosearch.runs import RunFolder
from evosearch.signals import simulate_wearers
from evosearch.signals.draft.questions import Answers
from evosearch.signals.layouts import arena, data_folder
from evosearch.signals.layouts.download import CREDITS, fetch_dataset, other_samples
from evosearch.signals.names import listing
from evosearch.workflow.features import recording_features
from evosearch.workflow.first_study import write_study

EEGMMIDB_SUBJECTS = 109


def init(
    folder: str | PathLike[str],
    out: str | PathLike[str] = defaults.STUDY_FILE,
    *,
    rate: float | None = None,
    subject: int | None = None,
    session: int | None = None,
    label: int | None = None,
    events: Sequence[str | int] | None = None,
    pattern: str | None = None,
) -> Path:
    """Write a commented study for a folder of recordings, from their names and a sample of them.

    Where the files give no evidence, nothing is written. An `InputError` then shows each part of
    the names with its number and its values, or the events, and names the argument to give.

    Args:
        folder: The folder that holds the recordings.
        out: The study file to write. An existing file is never replaced.
        rate: The sampling rate in hertz, for files that do not say it.
        subject: The number of the part of the names that is the person, or 0 if none is.
        session: The same for the session.
        label: The same for the class.
        events: The events that are the classes.
        pattern: The study's `files` from within `folder`, for names that the parts do not fit.

    Returns:
        The path of the study file.

    Example:
        >>> path = evosearch.init("recordings", "study.toml")  # doctest: +SKIP
    """
    parts = {"subject": subject, "session": session, "label": label}
    for line in draft_study(Path(folder), Path(out), rate, parts, events, pattern):
        logger.info("%s", line)
    return Path(out)


def draft_study(
    folder: Path,
    out: Path,
    rate: float | None,
    parts: Mapping[str, int | None],
    events: Sequence[str | int] | None,
    pattern: str | None,
    ask: Callable[[str], str] | None = None,
) -> list[str]:
    """Write the study of `init`, and give an account of it. `ask` puts a question to the user."""
    if rate is not None and not 0.001 <= rate <= 1e6:
        raise InputError(f"rate is {rate}. Give the sampling rate in hertz, or leave it out.")
    if pattern and any(number is not None for number in parts.values()):
        raise InputError("pattern already places the subject, session and label. Give only it.")
    listed = events.split(",") if isinstance(events, str) else events
    names = None if listed is None else tuple(str(name).strip() for name in listed)
    answers = Answers(rate, **parts, events=names, pattern=pattern)
    lines, doubts = write_study(folder, out, answers, ask)
    warn(doubts)
    return lines


def demo_study(out: Path) -> Path:
    """Simulate wearers of an armband beside the run folder `out`, and give their study."""
    if out.exists() and not RunFolder(out).identity.exists() and any(out.glob("*")):
        raise InputError(f"{out} is neither empty nor a run folder. Choose a new folder for --out.")
    data = out.absolute().with_name(out.absolute().name + "-data")
    if not (data / "study.toml").exists():
        simulate_wearers(data, 0)
    logger.info("The data is simulated. It and its study file are in %s.", data)
    # A demo that has begun goes on with its own settings, whichever version chose them.
    return RunFolder(out).study if RunFolder(out).study.is_file() else data / "study.toml"


def fetch(
    name: str,
    out: str | PathLike[str] | None = None,
    *,
    subjects: int = defaults.FETCHED_SUBJECTS,
    mirror: str | None = None,
) -> Path:
    """Download a known dataset, and check it against its checksums. Sound files are kept.

    Args:
        name: "myo-armband", "muse-mental-state" or "eegmmidb"; or "emg_kanoga", "emg_30days",
            "ssvep_exo", "somach" or "mitbih", which are cut into files of trials in `arena/`; or
            "arena" for all of these that the arena's tasks read.
        out: The folder of all datasets. By default `$EVOSEARCH_DATA`, or else your cache folder.
        subjects: How many subjects of eegmmidb to fetch, from 1 to 109.
        mirror: Another address of the same files.

    Returns:
        The dataset's own folder, within `out`.

    Example:
        >>> folder = evosearch.fetch("eegmmidb", subjects=2)  # doctest: +SKIP
    """
    if subjects not in range(1, EEGMMIDB_SUBJECTS + 1):
        raise InputError(f"subjects is {subjects!r}. Give a count from 1 to {EEGMMIDB_SUBJECTS}.")
    base = data_folder() if out is None else Path(out)
    if name == arena.FOLDER:
        if mirror:
            raise InputError("A mirror holds one dataset. Fetch each by its own name.")
        for each in arena.FOR_TASKS:
            fetch(each, base, subjects=subjects)
        return base / arena.FOLDER
    folder = fetch_dataset(name, base, subjects=subjects, mirror=mirror, progress=_log_download)
    if unlike := other_samples(name, folder):
        warn(
            [
                f"The trials of {listing(unlike)} are the arena's, but the values in them fail "
                "their checksum, so scores may differ from the published ones. To fetch a file "
                "again, delete it."
            ]
        )
    return folder


def credit(name: str) -> str | None:
    """Give the authors to cite for a dataset that `fetch` knows."""
    if name == arena.FOLDER:
        return "".join(f"\n  {each}: {CREDITS[each]}" for each in arena.FOR_TASKS)
    return CREDITS.get(name)


def _log_download(file: str) -> Callable[[int, int], None]:
    return lambda done, size: log_progress(file, f"{done / 1e6:.1f} MB", done, size)


def features(
    file: str | PathLike[str],
    channels: Sequence[str] | None = None,
    *,
    rate: float | None = None,
    length: float = defaults.WINDOW_LENGTH,
    step: float = defaults.WINDOW_STEP,
    mains: float = defaults.MAINS,
) -> pd.DataFrame:
    """Compute the statistical features of one recording, as Bird et al. tabulate them.

    Args:
        file: The recording.
        channels: The names of the channels to use. By default all are used.
        rate: The sampling rate in hertz, for a file that does not say it.
        length: The length of a window, in seconds.
        step: The time from one window to the next, in seconds.
        mains: The frequency in hertz that is left out of spectra.

    Returns:
        A table (windows, features), with 988 named columns for four channels. A row also
        describes the window before it, so the first window has no row.

    Example:
        >>> table = evosearch.features("relaxed.csv", ["TP9", "AF7"])  # doctest: +SKIP
    """
    names, rows, warnings = recording_features(Path(file), channels, rate, length, step, mains)
    warn(warnings)
    return pd.DataFrame(rows, columns=names)

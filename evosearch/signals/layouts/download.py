"""Downloading the known public datasets, checked against checksums."""

import hashlib
import logging
import re
import shutil
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from evosearch.errors import InputError, RunError, suggest
from evosearch.extras import require
from evosearch.signals.layouts import LAYOUTS, SOURCES, arena, eegmmidb
from evosearch.signals.layouts.arena import ARENA_SETS, Expected

Progress = Callable[[int, int], None]  # bytes of the file in hand: done, and all (0 if unknown)

_LARGEST_MEMBER = 2**26
_PAUSES = (1, 2, 4, 8, 16)  # seconds before each further try
_LONGEST_PAUSE = 60  # that a server may ask for
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)


@dataclass(frozen=True)
class Archive:
    """Files inside the zip of one commit. GitHub may repack a zip, so the files are checked."""

    url: str
    inside: str  # their folder within the repository
    names: tuple[str, ...]
    checksum: str  # of `tree_checksum`


def _myo_names(folder: str, women: int, men: int, rounds: tuple[str, ...]) -> list[str]:
    people = [f"Female{n}" for n in range(women)] + [f"Male{n}" for n in range(men)]
    return [f"{folder}/{p}/{r}/classe_{n}.dat" for p in people for r in rounds for n in range(28)]


ARCHIVES = {
    "muse-mental-state": Archive(
        "https://github.com/jordan-bird/eeg-feature-generation/archive/"
        "368947ac49ff4e9381e81020a6a04cecc4898783.zip",
        "dataset/original_data",
        tuple(
            f"subject{subject}-{state}-{session}.csv"
            for subject in "abcd"
            for state in ("concentrating", "neutral", "relaxed")
            for session in (1, 2)
        ),
        "9315b96c191450d6e9c09be03b1f0e1afc2732b29d940a4aa7a5e65aac91d7c9",
    ),
    "myo-armband": Archive(
        "https://github.com/UlysseCoteAllard/MyoArmbandDataset/archive/"
        "4de3efef85356fbf565d96a150f386d99165cfee.zip",
        "",
        (
            *_myo_names("EvaluationDataset", 2, 16, ("training0", "Test0", "Test1")),
            *_myo_names("PreTrainingDataset", 10, 12, ("training0",)),
        ),
        "85ca4a63c697738151cb3bc597bd13e05b8931236ef279ce9516eac9667b8eb3",
    ),
}
PHYSIONET = "https://physionet.org/files/eegmmidb/1.0.0"
CREDITS = {name: LAYOUTS[name].credit for name in SOURCES}  # of all that can be fetched
CREDITS |= {name: found.credit for name, found in ARENA_SETS.items()}


def fetch_dataset(
    name: str,
    base: Path,
    *,
    subjects: int = 10,
    mirror: str | None = None,
    progress: Callable[[str], Progress] = lambda _: lambda done, size: None,
) -> Path:
    """Put a dataset in its folder under `base`. Files that are there and sound are kept.

    `mirror` stands for the address of the zip, or of PhysioNet's folder of the dataset.
    """
    if name not in CREDITS:
        raise InputError(f"Cannot fetch '{name}'. {suggest(name, [*CREDITS, arena.FOLDER])}")
    folder = base / (arena.FOLDER if name in ARENA_SETS else LAYOUTS[name].folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if archive := ARCHIVES.get(name):
            if tree_checksum(folder, archive.names) != archive.checksum:
                _unpack(archive, mirror or archive.url, folder, progress(name))
        elif found := ARENA_SETS.get(name):
            if not all(_stored(folder, file, own) for file, own in found.files.items()):
                _cut(name, mirror or found.url, folder, progress)
        else:
            _download_all(mirror or PHYSIONET, eegmmidb_checksums(subjects), folder, progress)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error}. Choose another with --out.") from None
    return folder


def other_samples(name: str, folder: Path) -> list[str]:
    """List the fetched files that have the arena's trials, but other values in them."""
    files = ARENA_SETS[name].files if name in ARENA_SETS else {}
    return [
        f"{file}.npz"
        for file, expected in files.items()
        if not ((found := _stored(folder, file, expected)) and expected.has_samples_of(found))
    ]


def tree_checksum(folder: Path, names: Iterable[str]) -> str:
    """Compute one SHA-256 for many files, or return "" if one of them is absent."""
    paths = [folder / name for name in names]
    if not all(path.is_file() for path in paths):
        return ""
    parts = (hashlib.sha256(path.read_bytes()).digest() for path in paths)
    return hashlib.sha256(b"".join(parts)).hexdigest()


def eegmmidb_checksums(subjects: int) -> dict[str, str]:
    """The SHA-256 of each fist run of the first subjects, from the table that MNE ships."""
    cells = files("mne").joinpath("data", "eegbci_checksums.txt").read_text().split()
    table = dict(zip(cells[::2], cells[1::2], strict=True))
    runs = sorted(run for runs in eegmmidb.RUNS.values() for run in runs)
    names = (f"S{n:03}/S{n:03}R{run}.edf" for n in range(1, subjects + 1) for run in runs)
    return {name: table[name] for name in names}


def _unpack(archive: Archive, url: str, folder: Path, progress: Progress) -> None:
    """Download and unpack an archive. Nothing reaches `folder` until its checksum is right."""
    with tempfile.TemporaryDirectory(prefix=".fetch-", dir=folder) as name:
        scratch = Path(name)
        _extract(url, archive.inside, set(archive.names).__contains__, scratch, progress)
        if tree_checksum(scratch, archive.names) != archive.checksum:
            raise RunError(f"The files in {url} fail their checksum, and were not kept.")
        for file in archive.names:
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(scratch / file, folder / file)


def _stored(folder: Path, file: str, expected: Expected) -> Expected | None:
    """Describe a cut file, if it is there and whole and has the expected trials."""
    damage = (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile, zlib.error)
    with suppress(*damage), (folder / f"{file}.npz").open("rb") as stream:
        found = Expected.of(dict(np.load(stream)))
        return found if found.trials == expected.trials else None
    return None


def _cut(name: str, url: str, folder: Path, progress: Callable[[str], Progress]) -> None:
    """Download originals and cut them. Only files with the expected trials reach `folder`."""
    found = ARENA_SETS[name]
    if found.library:
        require(found.library, "formats")  # before the long wait
    originals = folder / f".fetch-{name}"
    originals.mkdir(exist_ok=True)
    # Single files outlast a broken download, which then goes on.
    _download_all(url, dict.fromkeys(found.names), originals, progress)
    try:
        if found.members:
            is_wanted = re.compile(found.members).fullmatch
            _extract(url, found.inside, is_wanted, originals, progress(name))
        for file, expected in found.files.items():
            try:
                arrays: dict[str, Any] = found.cut(originals, file)
            except InputError:
                raise
            except Exception as error:  # each library has its own for a file that it cannot read
                raise RunError(f"The files of {url} cannot be cut ({error}). Try again.") from None
            if Expected.of(arrays).trials != expected.trials:
                raise RunError(
                    f"The {len(arrays['y']):,} trials cut from {url} fail the checksum of their "
                    f"labels, subjects and sessions, so {file}.npz was not kept."
                )
            np.savez_compressed(originals / f"{file}.npz", **arrays)
            (originals / f"{file}.npz").replace(folder / f"{file}.npz")
    finally:
        shutil.rmtree(originals)


def _extract(
    url: str, inside: str, is_wanted: Callable[[str], object], folder: Path, progress: Progress
) -> None:
    """Download the zip of a repository, and unpack the wanted files of its folder `inside`."""
    _download(url, path := folder / "archive.zip", None, progress)
    try:
        with zipfile.ZipFile(path) as bundle:
            top = f"{PurePosixPath(PurePosixPath(bundle.namelist()[0]).parts[0], inside)}/"
            for name in bundle.namelist():
                if name.startswith(top) and is_wanted(file := name.removeprefix(top)):
                    (folder / file).parent.mkdir(parents=True, exist_ok=True)
                    with bundle.open(name) as member:
                        (folder / file).write_bytes(member.read(_LARGEST_MEMBER))
    except (zipfile.BadZipFile, zlib.error, LookupError) as error:
        raise RunError(f"{url} is not the expected archive ({error}). Try again.") from None
    finally:
        path.unlink()


def _download_all(
    url: str, checksums: Mapping[str, str | None], folder: Path, progress: Callable[[str], Progress]
) -> None:
    for number, (file, checksum) in enumerate(checksums.items(), 1):
        report = progress(f"{file} ({number} of {len(checksums)})")
        _download(f"{url.rstrip('/')}/{file}", folder / file, checksum, report)


def _download(url: str, path: Path, checksum: str | None, progress: Progress) -> None:
    import pooch
    import requests

    def stream(url: str, target: str, _: object) -> None:
        Path(target).unlink()  # only its owner could read this one; a new one follows the umask
        with Path(target).open("xb") as file, requests.get(url, stream=True, timeout=60) as reply:
            reply.raise_for_status()
            for chunk in reply.iter_content(2**16):
                file.write(chunk)
                progress(file.tell(), int(reply.headers.get("content-length", 0)))

    pooch.get_logger().setLevel("WARNING")
    for pause in (*_PAUSES, None):
        try:
            pooch.retrieve(url, checksum, path.name, path.parent, downloader=stream)
            return
        except requests.RequestException as error:
            if pause is None or (asked := _pause_after(error)) is None:
                message = f"Cannot download {url}: {error}. Repeat the command to go on."
                raise RunError(message) from None
            seconds = max(pause, asked)
            logging.getLogger("evosearch").info("%s failed; trying again in %d s.", url, seconds)
            time.sleep(seconds)
        except ValueError:
            raise RunError(f"{url} fails its checksum, and was not kept. Try again.") from None


def _pause_after(error: Exception) -> int | None:
    """Give the seconds that the server asks to wait, if any, or None if the fault will not pass."""
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and (reply := error.response) is not None:
        asked = reply.headers.get("retry-after", "")
        seconds = min(int(asked), _LONGEST_PAUSE) if asked.isdecimal() else 0
        return seconds if reply.status_code in _PASSING_STATUSES else None
    broken = (exceptions.ConnectionError, exceptions.Timeout, exceptions.ChunkedEncodingError)
    return 0 if isinstance(error, broken) and not isinstance(error, exceptions.SSLError) else None

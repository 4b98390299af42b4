"""Downloading the known public datasets, checked against checksums."""

import hashlib
import logging
import shutil
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path, PurePosixPath

from evosearch.errors import InputError, RunError, suggest
from evosearch.signals.layouts import LAYOUTS, SOURCES, eegmmidb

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


def fetch_dataset(
    name: str,
    base: Path,
    *,
    subjects: int = 10,
    mirror: str | None = None,
    progress: Callable[[str], Progress] = lambda _: lambda done, size: None,
) -> Path:
    """Put a dataset in its folder under `base`. Files that are there and sound are kept.

    `mirror` stands for the address of the zip, or of PhysioNet's folder of subjects.
    """
    if name not in SOURCES:
        raise InputError(f"Cannot fetch '{name}'. {suggest(name, SOURCES)}")
    folder = base / LAYOUTS[name].folder
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if archive := ARCHIVES.get(name):
            if tree_checksum(folder, archive.names) != archive.checksum:
                _unpack(archive, mirror or archive.url, folder, progress(name))
        else:
            checksums = eegmmidb_checksums(subjects)
            for number, (file, checksum) in enumerate(checksums.items(), 1):
                report = progress(f"{file} ({number} of {len(checksums)})")
                _download(
                    f"{(mirror or PHYSIONET).rstrip('/')}/{file}", folder / file, checksum, report
                )
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error}. Choose another with --out.") from None
    return folder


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
        _download(url, scratch / "archive.zip", None, progress)
        try:
            with zipfile.ZipFile(scratch / "archive.zip") as bundle:
                top = PurePosixPath(bundle.namelist()[0]).parts[0]
                for file in archive.names:
                    with bundle.open(str(PurePosixPath(top, archive.inside, file))) as member:
                        (scratch / file).parent.mkdir(parents=True, exist_ok=True)
                        (scratch / file).write_bytes(member.read(_LARGEST_MEMBER))
        except (zipfile.BadZipFile, LookupError) as error:
            raise RunError(f"{url} is not the expected archive ({error}). Try again.") from None
        if tree_checksum(scratch, archive.names) != archive.checksum:
            raise RunError(f"The files in {url} fail their checksum, and were not kept.")
        for file in archive.names:
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(scratch / file, folder / file)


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

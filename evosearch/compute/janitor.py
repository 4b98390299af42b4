"""A process that clears up after a Ray whose owner was killed and could not.

Ray may spill recordings into its folder, and two of its agents outlive the rest by a minute.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import psutil

LONGEST_TEMP = 24  # Ray adds about 80 characters, and a Unix socket's path may have 103
CUT_OFF = (
    "Error: The command or its Ray was killed, as happens when memory runs out. "
    "Finished work is kept: repeat the command to resume."
)


@dataclass(frozen=True)
class Scratch:
    """A private folder for one Ray."""

    folder: Path
    pipe: IO[str]

    def adopt(self) -> None:
        """Have the janitor end the descendants of this process that were given the folder."""
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                if any(f"={self.folder}" in word for word in child.cmdline()):
                    for process in (child, *child.children(recursive=True)):
                        print(process.pid, file=self.pipe, flush=True)


@contextmanager
def scratch_space() -> Iterator[Scratch]:
    """Make a folder that is removed after the block, or when this process is killed."""
    short = len(tempfile.gettempdir()) <= LONGEST_TEMP or os.name != "posix"
    parent = None if short else "/tmp"
    with (
        tempfile.TemporaryDirectory("", "evo", parent, ignore_cleanup_errors=True) as folder,
        subprocess.Popen(
            [sys.executable, "-P", __file__, folder],  # by path, so the package is not imported
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            text=True,
            start_new_session=True,
        ) as janitor,
    ):
        assert janitor.stdin
        try:
            yield Scratch(Path(folder), janitor.stdin)
        finally:
            janitor.kill()


def _clear_up(folder: str) -> None:
    adopted = []
    for line in sys.stdin:  # it ends when the owner does
        with suppress(psutil.Error):
            adopted.append(psutil.Process(int(line)))
    # Without its raylet, Ray ends the driver at once and from outside Python, so this must speak.
    with suppress(OSError):
        print(CUT_OFF, file=sys.stderr, flush=True)
    for process in adopted:
        with suppress(psutil.Error):  # also raised if the id has passed to another process
            process.kill()
    for _ in range(10):  # a dying process may yet write a log
        shutil.rmtree(folder, ignore_errors=True)
        if not Path(folder).exists():
            return
        time.sleep(0.5)


if __name__ == "__main__":
    _clear_up(sys.argv[1])

"""Time and memory with ten times the windows, cut from the same signal by a shorter step."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import psutil

from evosearch.runs import read_events, read_json
from experiments.speed.peers import STUDY

SPACE = """
[families.cnn]
spatial_filters = 8
stem_pool = 15
stem_pooling = "log"
blocks = []
learning_rate = [0.001, 0.01]
"""
SETTINGS = "search.generations=1 search.finalists=0 training.epochs=2"
QUIET: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def memory(process: psutil.Process) -> int:
    """Of the process and its children, with each shared page counted once."""
    total = 0
    with suppress(psutil.Error):
        for member in (process, *process.children(recursive=True)):
            with suppress(psutil.Error):
                total += member.memory_full_info().pss
    return total


def measure() -> Iterator[dict[str, Any]]:
    for step in (1.0, 0.1):
        with TemporaryDirectory() as scratch:
            space, out = Path(scratch, "space.toml"), Path(scratch, "run")
            space.write_text(SPACE)
            settings = (*SETTINGS.split(), f"search.space={space}", f"windows.step={step}")
            command = ["search", STUDY, "--out", out, *(f"--set={s}" for s in settings)]
            began, peak = time.monotonic(), 0
            with subprocess.Popen([sys.executable, "-m", "evosearch", *command], **QUIET) as run:
                while run.poll() is None:
                    peak = max(peak, memory(psutil.Process(run.pid)))
                    time.sleep(0.5)
            seconds, data = time.monotonic() - began, read_json(out / "run.json")["data"].values()
            fits = sum(fit["seconds"] for fit in read_events(out / "journal.jsonl", "fit"))
        windows = sum(domain["windows"] for domain in data)
        values = sum(d["windows"] * d["samples"] * len(d["channels"]) for d in data)
        yield {
            "windows": windows,
            "seconds": round(seconds, 1),
            "seconds_in_fits": round(fits, 1),
            "peak_mib": peak >> 20,
            "one_copy_of_the_windows_mib": 4 * values >> 20,
        }

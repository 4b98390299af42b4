"""Starts evosearch or a peer as a user would, with an empty cache, and times it to its exit."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from evosearch.runs import Event, read_events

ROOT = Path(__file__).parents[2]
Row = dict[str, Any]


@dataclass(frozen=True)
class Launch:
    """A command that has ended. Its `out` folder holds what it found."""

    out: Path
    began: float  # on the system's clock
    seconds: float

    def events(self, *kinds: str) -> list[Event]:
        """Read our journal, with each event's `second` counted from the launch."""
        events = list(read_events(journal := self.out / "journal.jsonl"))
        # Imports and Ray's start come before the journal's clock does.
        before = journal.stat().st_mtime - self.began - events[-1]["elapsed"]
        return [e | {"second": before + e["elapsed"]} for e in events if e["event"] in kinds]

    def peers_best(self) -> Row:
        """Give a peer's fittest genome among those that it trained in full, and their number."""
        trials = [json.loads(line) for line in (self.out / "trials.jsonl").read_text().splitlines()]
        best = max(trials, key=lambda trial: trial["fitness"])
        return dict(best) | {"second": best["time"] - self.began, "genomes": len(trials)}


def launch_ours(scratch: str, words: Sequence[object], overrides: Sequence[str]) -> Launch:
    """Run a command of evosearch."""
    out = Path(scratch, "run")
    return _launch(out, ["evosearch", *words, "--out", out, *(f"--set={o}" for o in overrides)])


def launch_peer(scratch: str, tool: str, study: Path, overrides: Sequence[str]) -> Launch:
    """Run a peer's search. Under `search.minutes` it starts no genome after that time."""
    out = Path(scratch, "run")
    out.mkdir()
    return _launch(out, ["experiments.speed.peers", tool, study, out, *overrides])


def _launch(out: Path, words: Sequence[object]) -> Launch:
    settings = {"EVOSEARCH_CACHE": str(out.with_name("cache")), "PYTHONPATH": str(ROOT)}
    command, began = [sys.executable, "-m", *map(str, words)], time.time()
    done = subprocess.run(command, env=os.environ | settings, capture_output=True)
    if done.returncode:
        raise RuntimeError(f"{words[:2]} failed:\n{done.stderr.decode()[-3000:]}")
    return Launch(out, began, time.time() - began)

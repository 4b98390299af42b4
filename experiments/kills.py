"""Kill a search's driver at random moments, resume it, and compare with an unbroken search.

python experiments/kills.py [--trials 20]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from evosearch.runs import read_events, read_json, write_table
from evosearch.signals import simulate_wearers

RESULTS = Path(__file__).parent / "results" / "kills.csv"
SETTINGS = (
    "search.population=4",
    "search.generations=4",
    "validation.folds=2",
    "training.epochs=8",
)
SPACE = """\
[families.mlp]
view = ["rms", "log-covariance"]
depth = { low = 1, high = 2 }
block = { units = { low = 8, high = 64 } }
dropout = [0.0, 0.25]
plan = ["tuned", "frozen", "reset"]
"""
# Workers before the kill and after it. The lengths differ so that the pairs do.
BEFORE, AFTER = (0, 1, 2), (0, 0, 1, 0, 2)


def search(study: Path, out: Path, workers: int) -> subprocess.Popen[bytes]:
    settings = (
        *SETTINGS,
        f"search.space={study.parent / 'space.toml'}",
        f"compute.workers={workers}",
    )
    command = [sys.executable, "-m", "evosearch", "search", str(study), "--out", str(out)]
    command += [f"--set={setting}" for setting in settings]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)


def finish(run: subprocess.Popen[bytes]) -> None:
    errors = run.communicate()[1]
    if run.returncode:
        sys.exit(errors.decode())


def fits(out: Path) -> list[dict[str, Any]]:
    return list(read_events(out / "journal.jsonl", "fit", "refit"))


def trial(study: Path, number: int, unbroken: Path, rng: np.random.Generator) -> dict[str, Any]:
    """The moment is drawn along the journal, not the clock, or most would fall in start-up."""
    out = study.parent / f"trial{number}"
    journal, whole = out / "journal.jsonl", (unbroken / "journal.jsonl").stat().st_size
    before, after = BEFORE[number % len(BEFORE)], AFTER[number % len(AFTER)]
    size, delay = rng.uniform(0, 0.95 * whole), rng.uniform(0, 0.05)
    with search(study, out, before) as run:
        while run.poll() is None and not (journal.exists() and journal.stat().st_size >= size):
            time.sleep(0.01)
        time.sleep(delay)
        run.kill()
    killed, kept = not any(read_events(journal, "end")), fits(out)
    finish(search(study, out, after))
    fronts = [read_json(folder / "summary.json")["front"] for folder in (out, unbroken)]
    finished = {event["key"] for event in kept if "key" in event}
    return {
        "trial": number + 1,
        "workers_before": before,
        "workers_after": after,
        "killed": killed,
        "fits_before": len(kept),
        "fits_in_all": len(fits(out)),
        "fits_redone": sum(e["arrays"] in finished for e in fits(out)[len(kept) :]),
        "same_front": fronts[0] == fronts[1],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=20)
    trials, rng, rows = parser.parse_args().trials, np.random.default_rng(0), []
    with tempfile.TemporaryDirectory() as folder:
        study, unbroken = simulate_wearers(folder), Path(folder, "unbroken")
        Path(folder, "space.toml").write_text(SPACE)
        finish(search(study, unbroken, 0))
        for number in range(trials):
            rows.append(trial(study, number, unbroken, rng))
            print(rows[-1], flush=True)
            write_table(RESULTS, rows)
    sound = sum(row["killed"] and row["same_front"] and not row["fits_redone"] for row in rows)
    print(f"{sound} of {trials} killed searches gave the same front and redid no finished fit.")
    sys.exit(sound < trials)


if __name__ == "__main__":
    main()

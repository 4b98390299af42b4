"""Time and peak memory of reading and featurising 64-channel EEG, from one hour to ten.

    python experiments/reading.py

Writes 2.4 GB of noise to a temporary folder, and its table to results/reading.csv.
"""

import csv
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import mne
import numpy as np
from threadpoolctl import threadpool_limits

from evosearch.signals import load_domain
from evosearch.study import DomainSettings
from evosearch.views import Transform

HOURS = (1, 2, 5, 10)
CHANNELS, RATE = 64, 256
VIEW = "band-power"
TABLE = Path(__file__).parent / "results" / "reading.csv"


def write_hours(folder: Path) -> None:
    """A FIF file for each hour."""
    random = np.random.default_rng(0)
    info = mne.create_info([f"E{number}" for number in range(CHANNELS)], RATE, "eeg")
    for hour in range(max(HOURS)):
        volts = 2e-5 * random.standard_normal((CHANNELS, 3600 * RATE), np.float32)
        raw = mne.io.RawArray(volts, info, verbose="error")
        raw.save(folder / f"{hour}-class{hour % 2}_raw.fif", verbose="error")


def measure(folder: Path, hours: int) -> dict[str, float]:
    """Processor seconds on one thread, which other work on the machine disturbs least."""
    threadpool_limits(1)
    settings = DomainSettings(
        files=str(folder / "{session}-{label}_raw.fif"),
        sessions=tuple(map(str, range(hours))),
        bandpass=(1, 40),
    )
    start = time.process_time()
    domain = load_domain(settings)
    read = time.process_time()
    Transform(VIEW).apply(domain)
    return {
        "hours": hours,
        "windows": len(domain),
        "signal_mib": round(domain.signal.nbytes / 2**20),
        "read_seconds": round(read - start, 1),
        "featurise_seconds": round(time.process_time() - read, 1),
        "peak_mib": round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024),
    }


def main() -> None:
    """Each size runs in a fresh process, since a process's peak memory never falls."""
    with (
        tempfile.TemporaryDirectory() as name,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        pool.submit(write_hours, Path(name)).result()
        rows = [pool.submit(measure, Path(name), hours).result() for hours in HOURS]
    TABLE.parent.mkdir(exist_ok=True)
    with TABLE.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    print(TABLE.read_text())


if __name__ == "__main__":
    main()

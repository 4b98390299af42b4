"""Short fits of each family on every device, compared with the same fits on this process's CPU."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from evosearch.compute import open_executor
from evosearch.compute.devices import Device, DeviceLog
from evosearch.fits import Fit, StudyData
from evosearch.fits.jobs import job_of
from evosearch.genomes import Genome
from evosearch.signals import Domain
from evosearch.signals.plain_trials import plain_domain
from evosearch.splits import Fold, Part
from evosearch.study import Study
from evosearch.training.job import Job, Outcome
from evosearch.training.trainer import fit as train
from evosearch.views import Viewed
from evosearch.workflow.bug_report import check_report_path, write_bug_report

NETWORK = {"normalisation": "batch", "dropout": 0.1, "learning_rate": 0.003}
RNN = NETWORK | {"learning_rate": 0.02}  # it would hardly move in so few steps
GENOMES: tuple[dict[str, Any], ...] = (
    {"family": "linear", "view": "band-power"},
    {"family": "mlp", "view": "band-power", "blocks": [{"units": 64}], **NETWORK},
    {"family": "image-cnn", "view": "band-power", "blocks": [{"filters": 8}], **NETWORK},
    {"family": "cnn", "blocks": [{"filters": 16, "pool": 2}], **NETWORK},
    {"family": "residual-cnn", "view": "power-frames", "blocks": [{"dilation": 2}], **NETWORK},
    {"family": "rnn", "options": {"steps": 8}, "blocks": [{"units": 32}], **RNN},
)
WINDOWS, CHANNELS, SAMPLES, CLASSES, EPOCHS = 256, 8, 64, 4, 2
FOLDS, VALIDATING = 3, 32  # windows in each fold
TOLERANCE = 0.02  # of the mean distance between two devices' probabilities
PATIENCE = 40.0  # seconds for the workers to start, and again for their fits


def check_devices(study: Study, address: str | None, out: Path | None = None) -> dict[str, Any]:
    """Try the workers that the study's `[compute]` gives. Its data is not read."""
    if out:
        check_report_path(out)
    notices: list[str] = []
    log = DeviceLog(notices.append, asked=study.training.precision)
    with closing(open_executor(study.compute, address, log)) as executor:
        jobs, inputs = _jobs()
        exact = [replace(job, recipe=replace(job.recipe, precision="fp32")) for job in jobs]
        expected = [train(*work, "cpu") for work in zip(exact, inputs, strict=True)]
        # The first fit in the run's precision pays for loading kernels, so the second is timed.
        found = executor.on_each_device([*exact, *jobs, *jobs], inputs * 3, PATIENCE)
        workers = executor.capacity
    rows = [
        _row(device, genome["family"], expected[i], outcomes[i :: len(GENOMES)])
        for device, outcomes in sorted(found.items(), key=lambda item: _label(item[0]))
        for i, genome in enumerate(GENOMES)
    ]
    result = {
        "works": bool(rows) and not any(row["problem"] for row in rows),
        "workers": workers,
        "precision": log.precision,
        "notices": notices,
        "fits": rows,
    }
    if out:
        write_bug_report(result, [(address or "").rpartition(":")[0]], out)
    return result


def _label(device: Device) -> tuple[str, str]:
    return device.node, f"{device.type}:{device.index}" if device.index else device.type


def _row(
    device: Device, family: str, expected: Outcome, outcomes: Sequence[Outcome]
) -> dict[str, Any]:
    """Judge one family on one device, from its fit in fp32 and its two in the run's precision."""
    node, label = _label(device)
    row = {"node": node, "device": label, "name": device.name, "family": family}
    if failure := next((outcome.failure for outcome in outcomes if outcome.failure), None):
        return row | {"difference": None, "windows_per_second": None, "problem": failure}
    reference, exact, first, second = (
        np.concatenate([own["best"] for own in outcome.predictions])
        for outcome in (expected, *outcomes)
    )
    difference = max(float(np.abs(own - reference).sum(1).mean() / 2) for own in (exact, first))
    problem = None
    if not difference <= TOLERANCE:
        problem = f"its probabilities differ from the CPU's by {difference:.3f}"
    elif not np.array_equal(first, second):
        problem = "the same fit gave two results"
    windows = (WINDOWS - VALIDATING) * sum(own.epochs for own in outcomes[-1].histories)
    speed = round(windows / outcomes[-1].seconds)
    return row | {"difference": difference, "windows_per_second": speed, "problem": problem}


def _jobs() -> tuple[list[Job], list[list[Viewed]]]:
    """Make a job of several folds for each family, which ends by labelling all the windows."""
    study = Study(target={}, training={"batch_size": 32})
    data, jobs, inputs = StudyData.unsplit(study, _noise()), [], []
    parts = (Part(np.delete(np.arange(WINDOWS), own), own) for own in _validation_rows())
    folds = tuple(Fold(str(number), part, part) for number, part in enumerate(parts))
    for genes in GENOMES:
        design = data.constraints.design(Genome(**genes))
        fit = Fit(data, design, "target", folds, EPOCHS, curves=False)
        job = job_of(fit)
        replicates = tuple(replace(own, test=np.arange(WINDOWS)) for own in job.replicates)
        jobs.append(replace(job, replicates=replicates))
        inputs.append([task.value(data.kept) for task in fit.views])
    return jobs, inputs


def _validation_rows() -> list[np.ndarray]:
    return np.split(np.arange(FOLDS * VALIDATING), FOLDS)


def _noise() -> Domain:
    """Simulate trials in which each class has one louder channel."""
    labels = np.arange(WINDOWS) % CLASSES
    trials = np.random.default_rng(0).standard_normal((WINDOWS, SAMPLES, CHANNELS), np.float32)
    trials[np.arange(WINDOWS), :, labels] *= 1.5
    domain = plain_domain(trials.swapaxes(1, 2), labels, CLASSES, float(SAMPLES))
    return replace(domain, simulated=True)

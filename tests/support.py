"""Small simulated domains and studies for tests."""

from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import tomli_w

from evosearch.api.trials import Trials, to_domain
from evosearch.fits import Fit, StudyData
from evosearch.fits.fit import seeded
from evosearch.fits.jobs import job_of
from evosearch.genomes import FAMILIES, Genome
from evosearch.networks.user_modules import MODULES
from evosearch.runs import read_events
from evosearch.signals import Domain, Origin
from evosearch.study import DomainSettings, study_from_dict
from evosearch.training.trainer import fit
from evosearch.views import VIEWS
from evosearch.workflow import stages
from evosearch.workflow.benchmarking import benchmark_stage
from evosearch.workflow.combining import combine_stage
from evosearch.workflow.open_run import open_run
from evosearch.workflow.searching import search_stage
from evosearch.workflow.setup import Setup

RATE = 32.0
NORMED = {"normalisation": "batch", "dropout": 0.1, "learning_rate": 0.01}
GENOMES = {
    "mlp": Genome(family="mlp", view="band-power", blocks=[{"units": 12}, {"units": 8}], **NORMED),
    "image-cnn": Genome(
        family="image-cnn",
        view="band-power",
        options={"dense": 8},
        blocks=[{"filters": 4, "kernel": 2, "pool": 2}],
        **NORMED,
    ),
    "cnn": Genome(
        family="cnn",
        options={"temporal_filters": 4, "temporal_kernel": 5, "spatial_filters": 8, "stem_pool": 2},
        blocks=[{"filters": 6, "pool": 3, "pooling": "log"}],
        **NORMED,
    ),
    "residual-cnn": Genome(
        family="residual-cnn",
        view="power-frames",
        options={"width": 6, "readout": "attention"},
        blocks=[{"dilation": 2, "separable": True}],
        **NORMED,
    ),
    "rnn": Genome(
        family="rnn",
        options={"front_filters": 6, "steps": 4, "readout": "mean"},
        blocks=[{"units": 8}],
        **NORMED,
    ),
}


def domain_of(signals, labels, subjects=None, *, name="r", length=32, step=16):
    """A domain with one recording for each signal, shaped (samples, channels)."""
    classes = tuple(sorted(set(labels)))
    edges = np.cumsum([0, *map(len, signals)])
    offsets = [np.arange(0, len(signal) - length + 1, step) for signal in signals]
    recording = np.repeat(np.arange(len(signals)), list(map(len, offsets)))
    subjects = subjects or [""] * len(signals)
    return Domain(
        signal=np.concatenate(signals).astype(np.float32),
        edges=edges,
        starts=edges[recording] + np.concatenate(offsets),
        length=length,
        rate=RATE,
        channels=tuple(f"c{i}" for i in range(signals[0].shape[1])),
        classes=classes,
        labels=np.array([classes.index(label) for label in labels])[recording],
        origins=tuple(Origin(f"{name}{i}", s, "1", f"{name}{i}") for i, s in enumerate(subjects)),
        recording=recording,
        seconds=np.concatenate(offsets) / RATE,
        windowed=True,
        simulated=True,
    )


def rhythms(
    name, classes=("a", "b", "c"), subjects=6, channels=4, samples=128, strength=2.0, **windows
):
    """Each class is a rhythm on a channel of its own, in noise; a recording a subject and class."""
    rng = np.random.default_rng(list(name.encode()))
    signals, labels, people = [], [], []
    for subject in range(subjects):
        for i, label in enumerate(classes):
            signal = rng.normal(size=(samples, channels))
            phase = 2 * np.pi * (5 * np.arange(samples) / RATE + rng.random())
            signal[:, i % channels] += strength * np.sin(phase)
            signals.append(signal)
            labels.append(label)
            people.append(f"{name}{subject}")
    return domain_of(signals, labels, people, name=name, **windows)


def in_memory(*trials, windows=None, **more):
    return to_domain(Trials(*trials, **more), "X", DomainSettings(), windows)


def domains():
    return rhythms("s"), rhythms("t")


def with_subjects(domain, rename):
    origins = tuple(replace(o, subject=rename(o.subject)) for o in domain.origins)
    return replace(domain, origins=origins)


def study(*overrides, source=True):
    """A study that searches in a second or two, in this process."""
    tables = {
        "source": {},
        "target": {},
        "validation": {"folds": 2},
        "search": {"space": "mlp", "population": 4, "generations": 2, "finalists": 1},
        "training": {"epochs": 4, "batch_size": 32},
        "benchmark": {"seeds": 2, "genomes": 1},
        "ensemble": {"members": 2},
        "compute": {"workers": 0, "device": "cpu"},
    }
    if not source:
        del tables["source"]
    return study_from_dict(tables, Path(), overrides)


def pair(*overrides, data=None):
    return StudyData.prepare(study(*overrides), *(data or domains()))


def space_of(genome, folder, **genes):
    """A space that holds this genome with a few learning rates, as an override for `study`."""
    fixed = genome.model_dump(mode="json", exclude={"family", "plan", "options"})
    table = fixed | genome.options.model_dump() | {"learning_rate": [0.003, 0.01, 0.02]}
    path = folder / "space-under-test.toml"
    table |= {"plan": ["tuned", "frozen"], **genes}
    path.write_text(tomli_w.dumps({"families": {genome.family: table}}))
    return f"search.space={path}"


def fit_of(pair, genome, epochs=2, folds=None, side="source"):
    folds = seeded(folds or pair.split.folds, "test")
    return Fit(pair, pair.constraints.design(genome), side, folds, epochs, keep_weights=True)


def views_of(fit):
    return [task.value(fit.data.kept) for task in fit.views]


def job_for(pair, genome, epochs=2, folds=None, side="source"):
    """A job from scratch that returns its weights, and its views."""
    scratch = fit_of(pair, genome, epochs, folds, side)
    return job_of(scratch), views_of(scratch)


def transfer_job(pair, genome, epochs=2, folds=None):
    """A fine-tuning job with its views, after training its source."""
    source = fit(*job_for(pair, genome, epochs, folds)).weights
    tuning = replace(fit_of(pair, genome, epochs, folds).transferred(epochs), keep_weights=True)
    return job_of(tuning, source), views_of(tuning)


@contextmanager
def registries():
    """Forget the views, families and modules that the block registers."""
    with patch.dict(VIEWS), patch.dict(FAMILIES), patch.dict(MODULES):
        yield


@contextmanager
def session(out, *overrides, data=None, genomes=(), **options):
    setup = Setup.of(study(*overrides), genomes, data or domains(), out)
    with open_run(setup, out, **options) as run:
        yield run


def search(out, *overrides, **options):
    with session(out, *overrides, **options) as opened:
        return stages.search(opened)


def run_to_scores(run):
    """Search, combine and benchmark, without the export and the report."""
    found, summary = search_stage(run)
    designs = [found.finalists[0].design]
    ensembles = combine_stage(run, designs)
    return summary | benchmark_stage(run, designs, ensembles), ensembles


def events(out, *kinds):
    return list(read_events(out / "journal.jsonl", *kinds))

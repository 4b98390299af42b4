"""Pressel Coretto's imagined and pronounced vowels and words."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.files.patterns import DataFile, match_pattern
from evosearch.signals.layouts.layout import Layout, condition
from evosearch.signals.readers.matlab import variables
from evosearch.signals.recording import Recording, from_trials
from evosearch.study.data import DomainSettings

CHANNELS = ("F3", "F4", "C3", "C4", "P3", "P4")
SAMPLES, RATE = 4096, 1024.0
MODALITIES = {"imagined": 1, "pronounced": 2}
STIMULI = (*"aeiou", "arriba", "abajo", "adelante", "atrás", "derecha", "izquierda")
CLEAN = 1


def find(root: Path, settings: DomainSettings) -> tuple[list[DataFile], list[str]]:
    """List the files, each of which holds all the trials of one subject."""
    condition(settings, MODALITIES)
    entries = match_pattern("{subject}/{subject}_EEG.mat", root)
    return [replace(entry, alias=entry.subject[1:]) for entry in entries], []


def read(path: Path, settings: DomainSettings) -> list[Recording]:
    """Read the trials. A row holds each channel in turn, then modality, stimulus and artefact."""
    rows = np.atleast_2d(variables(path).get("EEG", []))
    width = len(CHANNELS) * SAMPLES + 3
    if rows.shape[1:] != (width,) or not np.isin(rows[:, -2], range(1, len(STIMULI) + 1)).all():
        raise InputError(f"it needs a variable EEG of (trials, {width}), with stimuli 1 to 11.")
    rows = rows[rows[:, -3] == condition(settings, MODALITIES)]
    clean = rows[rows[:, -1] == CLEAN]
    trials = clean[:, :-3].reshape(len(clean), len(CHANNELS), SAMPLES)
    labels = [STIMULI[int(stimulus) - 1] for stimulus in clean[:, -2]]
    notes = ("trials marked as artefacts are left out",) if len(clean) < len(rows) else ()
    return [from_trials(trials, labels, channels=CHANNELS, rate=RATE, notes=notes)]


LAYOUT = Layout(
    folder="coretto",
    marker="S*/S*_EEG.mat",
    find=find,
    credit="Pressel Coretto, Gareis and Rufiner 2017.",
    reader=read,
)

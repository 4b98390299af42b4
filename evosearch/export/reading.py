"""New recordings, read as the model's training data was."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from evosearch.errors import InputError
from evosearch.export.description import Preprocessing
from evosearch.signals import Domain, load_domain, read_unlabelled
from evosearch.signals.build import build_domain
from evosearch.signals.channels.selection import same_channels
from evosearch.signals.domain import Floats
from evosearch.signals.files.patterns import DataFile, is_file, match_pattern
from evosearch.signals.loaded import load_recording
from evosearch.signals.recording import from_trials
from evosearch.study import DomainSettings, read_toml, study_from_dict

FIXED = ("bandpass", "notch", "resample", "scale", "ica")  # the weights depend on these


def settings_for(
    own: Preprocessing,
    overrides: Sequence[str] = (),
    table: Mapping[str, Any] | None = None,
    folder: Path = Path(),
) -> DomainSettings:
    """The model's own, except where `table` or a `key=value` says how the new files differ."""
    stored = own.reading.model_dump(exclude_none=True)
    if table:  # it names the data anew
        stored = {
            key: value for key, value in stored.items() if key not in ("dataset", "condition")
        }
    keys = [f"target.{override.removeprefix('target.')}" for override in overrides]
    tables = {"source": {}, "target": stored | dict(table or {})}
    settings = study_from_dict(tables, folder, keys).target
    for key in FIXED:
        if getattr(settings, key) != getattr(own.reading, key):
            raise InputError(
                f"The model was trained with {key} = {getattr(own.reading, key)}, and cannot "
                f"work with another. Leave {key} out."
            )
    # Other names stand for the model's, one by one. Its own are matched by name, in any order.
    named = settings.channels or own.channels
    channels = own.channels if same_channels(named, own.channels) else named
    if len(channels) != len(own.channels):
        raise InputError(
            f"channels names {len(channels)}, and the model reads {len(own.channels)}. Give the "
            f"recording's names for {', '.join(own.channels)}, in that order."
        )
    changes = {"channels": channels, "resample": own.rate, "trial": settings.trial or own.span}
    return settings.model_copy(update=changes)


def read_file(own: Preprocessing, path: Path, overrides: Sequence[str] = ()) -> Domain:
    """One recording, without its labels."""
    if not is_file(path):
        raise InputError(f"{path} is not a file. Name one recording.")
    settings = settings_for(own, overrides)
    return conform(
        own, read_unlabelled(path, settings, own.windows, length=own.samples), settings, str(path)
    )


def from_samples(own: Preprocessing, trials: Floats, name: str) -> Domain:
    """Unlabelled (trials, channels, samples), with the model's own channels and rate."""
    settings = settings_for(own).model_copy(update={"rate": None, "events": None, "trial": None})
    recording = from_trials(trials, channels=own.channels, rate=own.rate, tabular=own.tabular)
    loaded = [load_recording(DataFile(Path(name), name), recording, settings)]
    domain = build_domain(loaded, settings, own.windows, labelled=False, length=own.samples)[0]
    return conform(own, domain, settings, name)


def reference_files(patterns: Sequence[Path | str]) -> list[Path]:
    return [entry.path for pattern in patterns for entry in match_pattern(str(pattern))]


def read_labelled(own: Preprocessing, recordings: Path, overrides: Sequence[str] = ()) -> Domain:
    """The files of a pattern, or the `[target]` of a study file."""
    if recordings.suffix.lower() != ".toml":
        settings = settings_for(own, overrides, {"files": str(recordings)})
    elif isinstance(table := read_toml(recordings).get("target"), dict):
        settings = settings_for(own, overrides, table, recordings.parent)
    else:
        raise InputError(f"{recordings} has no [target] table. Name the recordings in one.")
    return conform(own, load_domain(settings, own.windows), settings, str(recordings))


def conform(own: Preprocessing, domain: Domain, settings: DomainSettings, name: str) -> Domain:
    """Clean and convert a domain that was read with `settings`, and warn of what still differs."""
    kinds = {True: "a table of features", False: "a signal"}
    if domain.tabular != own.tabular:
        raise InputError(
            f"{name} is {kinds[domain.tabular]}, and the model reads {kinds[own.tabular]}."
        )
    if domain.length != own.samples:
        raise InputError(
            f"The trials of {name} last {domain.length / own.rate:g} s, and the model reads "
            f"{own.samples / own.rate:g} s. Cut them to that length."
        )
    notes = _span_warnings(own, domain, settings, name)
    # A view has other columns for sliding windows than for trials, and the model fixes which.
    domain = own.cleaning.apply(replace(domain, windowed=own.windowed, ring=own.ring))
    if own.profile:
        domain, _, converted = own.profile.converted(domain, name)
        notes += [*converted, *own.profile.warnings(domain, name)]
    return replace(domain, warnings=(*domain.warnings, *notes))


def _span_warnings(
    own: Preprocessing, domain: Domain, settings: DomainSettings, name: str
) -> list[str]:
    """Warn where a model of whole trials is given another part of them than it learnt from."""
    if own.windowed or own.tabular:
        return []
    learnt, given = own.span, settings.trial
    if learnt and given and abs(learnt[0] - given[0]) * own.rate > 1:
        return [
            f"The trials of {name} start {given[0]:g} s after their events, and the model learnt "
            f"from ones that start at {learnt[0]:g} s. The results may be wrong."
        ]
    # A continuous recording is one origin, and is meant to be cut into sliding windows.
    if domain.windowed and (domain.survey.events or len(domain.origins) > domain.survey.files):
        return [
            f"The trials of {name} are longer than the {own.samples / own.rate:g} s that the model "
            "learnt from, so each gives several rows. Cut them to the same span as in training."
        ]
    return []


def one_person(*domains: Domain) -> Domain:
    """The domains end to end, as recordings of one unnamed subject."""
    samples = np.cumsum([0, *(len(domain.signal) for domain in domains)])
    origins = np.cumsum([0, *(len(domain.origins) for domain in domains)])
    return replace(
        domains[0],
        signal=np.concatenate([d.signal for d in domains]),
        edges=np.concatenate([[0], *(d.edges[1:] + samples[i] for i, d in enumerate(domains))]),
        starts=np.concatenate([d.starts + samples[i] for i, d in enumerate(domains)]),
        labels=np.concatenate([d.labels for d in domains]),
        origins=tuple(replace(origin, subject="") for d in domains for origin in d.origins),
        recording=np.concatenate([d.recording + origins[i] for i, d in enumerate(domains)]),
        seconds=np.concatenate([d.seconds for d in domains]),
    )

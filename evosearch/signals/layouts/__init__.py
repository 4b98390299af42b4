"""Known datasets. A new one is a file here and a line in `LAYOUTS`."""

import os
from pathlib import Path

from evosearch.errors import InputError, suggest
from evosearch.signals.files.patterns import DataFile
from evosearch.signals.layouts import bids, coretto, eegmmidb, muse, myo
from evosearch.signals.layouts.layout import Layout
from evosearch.study.data import DomainSettings

LAYOUTS = {
    "myo-armband": myo.LAYOUT,
    "muse-mental-state": muse.LAYOUT,
    "eegmmidb": eegmmidb.LAYOUT,
    "coretto": coretto.LAYOUT,
    "bids": bids.LAYOUT,
}
SOURCES = ("muse-mental-state", "myo-armband", "eegmmidb")  # what `evosearch fetch` can download


def data_folder() -> Path:
    """Return the folder where datasets are kept unless a study says otherwise."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("EVOSEARCH_DATA") or user_cache_path("evosearch")).expanduser()


def layout_of(settings: DomainSettings) -> Layout:
    """The layout that `dataset` names."""
    name = settings.dataset or ""
    if name not in LAYOUTS:
        raise InputError(f"Unknown dataset '{name}'. {suggest(name, LAYOUTS)}")
    return LAYOUTS[name]


def with_defaults(settings: DomainSettings) -> DomainSettings:
    """Fill in the dataset's own values for the keys that the study leaves out."""
    defaults = layout_of(settings).defaults if settings.dataset else {}
    return settings.model_copy(
        update={name: value for name, value in defaults.items() if getattr(settings, name) is None}
    )


def find_dataset(settings: DomainSettings) -> tuple[list[DataFile], list[str]]:
    """List the dataset's files, with warnings. `path` is its own folder or the one above."""
    layout = layout_of(settings)
    base = Path(settings.path) if settings.path else data_folder()
    for root in (base / layout.folder, base):
        if root.is_dir() and any(root.glob(layout.marker)):
            return layout.find(root, settings)
    fetch = f", or run: evosearch fetch {settings.dataset}" if settings.dataset in SOURCES else "."
    raise InputError(
        f"The dataset {settings.dataset} is not in {base}: nothing there or in {layout.folder}/ "
        f"matches {layout.marker}. Set path to its folder{fetch}"
    )

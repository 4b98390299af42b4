"""The views by name, and the layout of what each gives."""

from functools import lru_cache

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.domain import Rows
from evosearch.views.amplitude import BAND_POWER, RMS, WAVEFORM
from evosearch.views.covariance import BAND_COVARIANCE, LOG_COVARIANCE
from evosearch.views.envelope import ENVELOPE, ENVELOPE_COVARIANCE
from evosearch.views.filter_bank import FILTER_BANK, NARROW_BANDS
from evosearch.views.frames import POWER_FRAMES, WAVEFORM_FRAMES
from evosearch.views.kernels import KERNELS, MANY_KERNELS
from evosearch.views.offset import without_offset
from evosearch.views.peaks import PEAK_TIMING
from evosearch.views.spectrum import LOG_SPECTRUM, WHITENED_SPECTRUM
from evosearch.views.statistics import STATISTICS
from evosearch.views.tangent import SEGMENT_COVARIANCE, TANGENT_SPACE
from evosearch.views.time_delay import DELAY_COVARIANCE
from evosearch.views.time_domain import HUDGINS, TIME_DOMAIN
from evosearch.views.view import Column, Geometry, SequenceView, View, measure_columns
from evosearch.views.waveform import fine_waveform
from evosearch.views.xdawn import XDAWN_COVARIANCE, XDAWN_WAVEFORM

RAW = "raw"  # the samples themselves, shaped (channels, samples)
VIEWS: dict[str, View] = {
    "statistics": STATISTICS,
    "log-covariance": LOG_COVARIANCE,
    "band-covariance": BAND_COVARIANCE,
    "band-power": BAND_POWER,
    "rms": RMS,
    "waveform": WAVEFORM,
    "waveform-16": fine_waveform(16),
    "waveform-32": fine_waveform(32),
    "waveform-64": fine_waveform(64),
    "waveform-shape": without_offset(fine_waveform(32, normalised=True)),
    "tangent-space": TANGENT_SPACE,
    "segment-covariance": SEGMENT_COVARIANCE,
    "delay-covariance": DELAY_COVARIANCE,
    "filter-bank": FILTER_BANK,
    "narrow-bands": NARROW_BANDS,
    "log-spectrum": LOG_SPECTRUM,
    "whitened-spectrum": WHITENED_SPECTRUM,
    "kernels": KERNELS,
    "many-kernels": MANY_KERNELS,
    "hudgins": without_offset(HUDGINS),
    "time-domain": without_offset(TIME_DOMAIN),
    "envelope": without_offset(ENVELOPE),
    "envelope-covariance": without_offset(ENVELOPE_COVARIANCE),
    "peak-timing": PEAK_TIMING,
    "xdawn-covariance": XDAWN_COVARIANCE,
    "xdawn-waveform": XDAWN_WAVEFORM,
    "power-frames": without_offset(POWER_FRAMES),
    "waveform-frames": WAVEFORM_FRAMES,
}
SHIPPED = dict(VIEWS)
# The other names are not reserved, as users' programs may register them.
RESERVED = frozenset([*list(VIEWS)[:6], RAW, "image"])


def register_view(name: str, view: View) -> None:
    """Make a view available to genomes and search spaces, for as long as the process lasts.

    Args:
        name: A name that no shipped view has. Registering it again replaces the view.
        view: How to compute its features, and what they are.

    Example:
        >>> evosearch.register_view("peak-to-peak", peaks)
    """
    if name in RESERVED:
        raise InputError(f"A view named '{name}' exists already. Choose another name.")
    VIEWS[name] = view
    for cached in (lagged_columns, view_columns, column_channels, column_rotations):
        cached.cache_clear()  # a notebook's cell may be edited and run again


@lru_cache(maxsize=64)
def lagged_columns(name: str, geometry: Geometry) -> list[int]:
    """List the columns that are also taken from the window before.

    Whole trials have none. Nor have causal windows: at a stretch's start, such columns would tell
    that the label has just changed, which a stream cannot know.
    """
    view = VIEWS[name]
    if view.lagged is None or geometry.causal or not geometry.windowed:
        return []
    return [i for i, column in enumerate(view.columns(geometry)) if view.lagged(column)]


@lru_cache(maxsize=64)
def view_columns(name: str, geometry: Geometry) -> tuple[Column, ...]:
    """List the features of a view, or for the raw view its channels."""
    if name == RAW or geometry.tabular:
        return tuple(measure_columns(["signal"], geometry.channels))
    own = VIEWS[name].columns(geometry)
    earlier = (own[i] for i in lagged_columns(name, geometry))
    return (*(Column(f"lag1_{measure}", channels) for measure, channels in earlier), *own)


def has_time(name: str) -> bool:
    """Tell whether a view is a sequence: of samples, or of frames."""
    return name == RAW or isinstance(VIEWS.get(name), SequenceView)


def view_shape(name: str, geometry: Geometry) -> tuple[int, ...]:
    """Give the shape of one window's view: (columns,), or for a sequence (columns, time)."""
    size = len(view_columns(name, geometry))
    if isinstance(view := VIEWS.get(name), SequenceView):
        return size, view.frames(geometry)
    return (size, geometry.length) if name == RAW else (size,)


def column_levels(name: str, geometry: Geometry) -> np.ndarray:
    """Mark the columns to which a change of gain adds. If there are none, it multiplies all."""
    levels = view.levels if isinstance(view := VIEWS.get(name), SequenceView) else ()
    return np.array([column.measure in levels for column in view_columns(name, geometry)])


@lru_cache(maxsize=64)
def column_channels(name: str, geometry: Geometry) -> Rows:
    """Find the first and last channel that each column reads, for channel dropout.

    The result is (2, columns). A column that reads no single channel has `geometry.channels`.
    """
    owners = [column.channels or (geometry.channels,) for column in view_columns(name, geometry)]
    return np.array([[channels[0] for channels in owners], [channels[-1] for channels in owners]])


@lru_cache(maxsize=64)
def column_rotations(name: str, geometry: Geometry) -> Rows:
    """Find the orders of columns that imitate a turned armband, for augmentation.

    The result is (3, columns): one electrode back, not turned, and one electrode forward.
    """
    columns = view_columns(name, geometry)
    place = {column: i for i, column in enumerate(columns)}

    def turned(column: Column, by: int) -> int:
        channels = tuple(sorted((i + by) % geometry.channels for i in column.channels))
        return place.get(Column(column.measure, channels), place[column])

    return np.array([[turned(column, by) for column in columns] for by in (-1, 0, 1)])

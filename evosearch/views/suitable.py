"""Which views and alignments are worth trying, from the sizes of the data alone."""

from evosearch.views.band import parse_band, within_rate
from evosearch.views.registry import RAW, VIEWS, view_shape
from evosearch.views.transform import Transform
from evosearch.views.view import MOST_COLUMNS, Geometry

MOST_VIEWS, FEWEST_VIEWS = 20, 6
# The features of all suggested views together, in values, beyond the first `FEWEST_VIEWS`.
MOST_VALUES = 150_000_000
MANY_WINDOWS = 20_000  # beyond this, the list is half as long and has the smaller kernels


def suitable_views(geometry: Geometry, windows: int) -> list[Transform]:
    """List the views worth screening with a linear head, the most promising first.

    `windows` is the number of windows in both domains together: the more there are, the fewer
    wide views are listed. Every view fits the geometry, and none is aligned.

    >>> [spec.name for spec in suitable_views(Geometry(8, 52, 200.0), 70_000)][:2]
    ['kernels', 'filter-bank']
    """
    if geometry.tabular:
        return [Transform("statistics")]
    chosen: list[Transform] = []
    values = 0
    for name, band in _candidates(geometry, windows):
        spec = Transform(name, within_rate(band, geometry.rate))
        if spec in chosen or not _fits(spec, geometry):
            continue
        size = windows * view_shape(name, geometry)[0]
        if len(chosen) < FEWEST_VIEWS or values + size <= MOST_VALUES:
            chosen.append(spec)
            values += size
    return chosen[: MOST_VIEWS if windows <= MANY_WINDOWS else MOST_VIEWS // 2]


def suitable_alignments(name: str, geometry: Geometry) -> list[str]:
    """List the alignments that differ from each other for a view, the most promising first."""
    alignments = ["centre", "none", "standardise"]
    if geometry.tabular:
        return alignments
    if name != RAW and VIEWS[name].recentre is not None:
        return [*alignments, "riemannian"]
    return [*alignments, "euclidean"]


def _fits(spec: Transform, geometry: Geometry) -> bool:
    """Say whether the window is long enough, the band has room and the view is not too wide."""
    return (
        geometry.length >= VIEWS[spec.name].shortest
        and parse_band(spec.band)[0] < geometry.rate / 4
        and view_shape(spec.name, geometry)[0] <= MOST_COLUMNS
    )


def _candidates(geometry: Geometry, windows: int) -> list[tuple[str, str]]:
    seconds, spatial = geometry.length / geometry.rate, geometry.channels > 1
    # Only trials have a fixed start, so only there does a moment in the window mean something.
    trials = not geometry.windowed
    rhythms = seconds >= 1  # long enough to tell frequencies apart
    slow = seconds >= 0.5 and geometry.rate > 48
    finer = geometry.rate > 32 and seconds * 64 * geometry.channels <= 512
    rules = [
        ("many-kernels" if windows <= MANY_WINDOWS else "kernels", "all", True),
        ("filter-bank", "all", spatial),
        ("delay-covariance", "all", True),
        ("peak-timing", "all", rhythms and geometry.channels <= 3),
        ("xdawn-covariance", "all", trials),
        ("whitened-spectrum", "all", rhythms and spatial),
        ("time-domain", "all", True),
        ("envelope-covariance", "all", spatial),
        ("tangent-space", "all", spatial),
        ("waveform-16", "all", trials),
        ("kernels", "1-16", slow),
        ("narrow-bands", "all", rhythms and spatial),
        ("segment-covariance", "all", trials and spatial),
        ("envelope", "all", trials),
        ("waveform-shape", "all", trials),
        ("xdawn-waveform", "all", trials and geometry.channels > 8),
        ("log-spectrum", "all", True),
        ("tangent-space", "8-32", rhythms and spatial),
        ("log-covariance", "all", spatial),
        ("peak-timing", "all", rhythms),
        ("whitened-spectrum", "all", rhythms),
        ("waveform-64", "all", trials and finer),
        ("hudgins", "all", True),
        ("band-power", "all", True),
        ("waveform", "all", trials or geometry.length < 4),
    ]
    return [(name, band) for name, band, holds in rules if holds]

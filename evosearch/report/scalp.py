"""Losses by electrode as maps of the scalp, drawn by MNE."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from evosearch.report.drawing import INK
from evosearch.report.tables import Row, grouped

HEAD = 2.3  # inches
SPHERE = (0.0, 0.018, 0.02, 0.1)  # in metres, about the head of the standard positions
LEAST_RANGE = 5.0  # points; a narrower scale would paint noise in strong colours
MARK = {"marker": "o", "markerfacecolor": "white", "markeredgecolor": INK, "linewidth": 0}


def draw_scalp_maps(
    channels: Mapping[str, Sequence[Row]],
    positions: Mapping[str, Sequence[float]],
    metric: str,
    figure: Figure,
) -> None:
    """Draw a head for each model, nose up, on one scale of colour."""
    import mne

    info = mne.create_info(list(positions), 1.0, "eeg")
    info.set_montage(mne.channels.make_dig_montage(dict(positions), coord_frame="head"))
    models = grouped((row for name in positions for row in channels[name]), "model")
    limit = max(LEAST_RANGE, *(100 * abs(row["loss"]) for own in models.values() for row in own))
    figure.set_size_inches(HEAD * len(models), HEAD)
    for number, (model, rows) in enumerate(models.items()):
        axes = figure.add_axes((number / len(models), 0, 0.94 / len(models), 1))
        image, _ = mne.viz.plot_topomap(
            100 * np.array([row["loss"] for row in rows]),
            info,
            mask=np.array([row["low"] > 0 for row in rows]),
            mask_params=MARK | {"markersize": 4},
            contours=0,
            sphere=SPHERE,
            image_interp="linear",  # a cubic one invents peaks beyond the outer electrodes
            res=128,
            cmap="RdBu_r",
            vlim=(-limit, limit),
            axes=axes,
            show=False,
        )
        axes.set_title(model.capitalize())
    scale = figure.add_axes((1.02, 0.15, 0.12 / figure.get_figwidth(), 0.7))
    figure.colorbar(image, cax=scale, label=f"Loss of {metric}, points")

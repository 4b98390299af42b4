"""Where electrodes lie on the scalp, as far as their names say."""

import re
from collections.abc import Sequence

import numpy as np

from evosearch.signals.names import key

LEAST_PLACED = 0.75  # of the channels; other caps' names, such as A1 to D32, match a few by chance
_NEAR_THE_EYES = re.compile(r"(fp|af|afp|n)(z|\d\d?h?)|f([789]|10)|[hvlri]?eog.*")


def scalp_positions(channels: Sequence[str]) -> dict[str, np.ndarray]:
    """Find channels in MNE's 10-05 montage, in metres. Give none unless they form a scalp map."""
    import mne

    shipped = mne.channels.get_builtin_montages()
    name = "colin27_1005" if "colin27_1005" in shipped else "standard_1005"  # before MNE 1.13
    montage = mne.channels.make_standard_montage(name)
    montage.apply_trans(mne.channels.compute_native_head_t(montage, verbose="error"))
    known = {key(name): place for name, place in montage.get_positions()["ch_pos"].items()}
    # A place can have two names, such as T3 and T7, and a map has room for one.
    names = {tuple(known[key(name)]): name for name in channels if key(name) in known}
    rows = {re.sub(r"z$|\d+h?$", "", key(name)) for name in names.values()}
    if len(names) < max(4, LEAST_PLACED * len(channels)) or len(rows) < 2:
        return {}
    return {name: np.array(place) for place, name in names.items()}


def is_near_the_eyes(channel: str) -> bool:
    """Tell whether a name is that of an EOG channel, or of an electrode on the forehead."""
    return bool(_NEAR_THE_EYES.fullmatch(key(channel).partition("-")[0]))

"""The data sets that are fetched as originals, and kept as files of trials in `arena/`.

Their checksums are those of the cut files behind the README's table. None of the originals has one.
"""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from evosearch.signals.layouts import cutting
from evosearch.signals.layouts.cutting import Arrays

FOLDER = "arena"
# What can be fetched of the data that the arena's studies read.
FOR_TASKS = ("myo-armband", "eegmmidb", "emg_kanoga", "ssvep_exo", "somach", "mitbih")
_PROBES = 8
_ROUNDING = 2  # counts by which resampled values may differ from one machine to the next


@dataclass(frozen=True)
class Expected:
    """What a cut file holds. Resampled values may round otherwise, so they have `probes` too."""

    trials: str  # the checksum of its shape, rate, channels, labels, subjects and sessions
    samples: str
    probes: tuple[int, ...] = ()  # its values at evenly spaced places

    @classmethod
    def of(cls, arrays: Arrays) -> "Expected":
        """Describe the arrays of a cut file."""
        signal = np.ascontiguousarray(arrays["X"], "<i2")
        names = ("rate", "channels", "y", "subject", "session")
        facts = json.dumps([signal.shape, *(arrays[name].tolist() for name in names)])
        probes = signal.ravel()[np.arange(_PROBES) * (signal.size - 1) // (_PROBES - 1)]
        return cls(
            hashlib.sha256(facts.encode()).hexdigest(),
            hashlib.sha256(signal.tobytes()).hexdigest(),
            tuple(probes.tolist()),
        )

    def has_samples_of(self, found: "Expected") -> bool:
        """Tell whether a file has these samples, or for a resampled one nearly these."""
        if self.probes and np.abs(np.subtract(self.probes, found.probes)).max() <= _ROUNDING:
            return True
        return self.samples == found.samples


@dataclass(frozen=True)
class ArenaSet:
    """Where the originals are, and how each file is cut from them."""

    url: str  # of the zip of one commit, or else of the folder of `names`
    cut: Callable[[Path, str], Arrays]  # from the originals' folder and the name of a file
    files: Mapping[str, Expected]  # by name, without .npz
    credit: str
    inside: str = ""  # the originals' folder within the zip
    members: str = ""  # a regular expression for their paths from there
    names: tuple[str, ...] = ()
    library: str = ""  # an optional one that the cutting needs


def _commit(repository: str, commit: str) -> str:
    return f"https://github.com/{repository}/archive/{commit}.zip"


ARENA_SETS = {
    "emg_kanoga": ArenaSet(
        _commit("Suguru55/SS-STM_for_MyoDatasets", "25c3b2c96fb85705dce483e3513124c1f17f2c17"),
        cutting.emg_kanoga,
        {
            "emg_kanoga": Expected(
                "bdcb1c3949c563772eb54474f9c0ae13d5ae0685969e00b7cb365b2866ff9158",
                "fae19480c0b90630c3ed9b83436c5aa7b1bbdd3c2bf60f629b5303185ab234c4",
            ),
        },
        "Kanoga, Hoshino and Asoh 2021, github.com/Suguru55/SS-STM_for_MyoDatasets. Apache-2.0.",
        inside="data",
        members=r"sub\d+/M\d+T\d\.csv",
    ),
    "emg_30days": ArenaSet(
        _commit(
            "Suguru55/Wearable_Sensor_Long-term_sEMG_Dataset",
            "005b70cb0fd54f186e4fa17bcf66dcaf32937aa5",
        ),
        cutting.emg_30days,
        {
            "emg_30days": Expected(
                "1736d4b43a6b73b752d11e01f3e7f02262fa652b0a69a182bee779827f7057ba",
                "4d7892ead83530584ded02986cdef34b3ea858a282534128efb576b972a64dea",
            ),
        },
        "Kanoga, Kanemura and Asoh 2020, "
        "github.com/Suguru55/Wearable_Sensor_Long-term_sEMG_Dataset. Apache-2.0.",
        inside="data",
        members=r"sub\d/day\d+/D\d+M\d+T\d\.csv",
    ),
    "ssvep_exo": ArenaSet(
        _commit("sylvchev/dataset-ssvep-exoskeleton", "faf331c1707135a62fcf08db6575d1553c56e196"),
        cutting.ssvep_exo,
        {
            "ssvep_exo": Expected(
                "bd7bfe651dd626929e254b1dd41fbfd39a5b39e85c1c6aed8389571a0ea894e5",
                "c8cbdef4140d87ba288b761dbfdeb6e1f05903e735e5670e0dfc994d658ed851",
                (-31, -2137, -445, -752, 233, -91, -474, 141),
            ),
        },
        "Kalunga, Chevallier, Barthélemy et al. 2016, "
        "github.com/sylvchev/dataset-ssvep-exoskeleton. CC0.",
        members=r"subject\d\d/record-\[[\d.-]+\](_raw|-eve)\.fif",
    ),
    "somach": ArenaSet(
        _commit(
            "CarlKho-Minerva/Somach_sEMG-Silent-Speech", "422cfb110cf341835d17fecc9281d7584126098a"
        ),
        cutting.somach,
        {
            "somach_overt": Expected(
                "bae1193831dbe3c1fd42ce2deeea1fc6d9876d2e72f83cb1fff68484a6d66ea2",
                "d43228cfd23807a333c15279756f2c4ba4dc076258cd04e7641c616da41a1ccb",
            ),
            "somach_covert": Expected(
                "1e55eec6617591e0af8591616f13b8bb3dbb97d15055e531f19da28e691c1ffb",
                "21c285f0700302c1d2dc0d5ac653c28610510d5dba453b6e1a1b055c857c6eef",
            ),
        },
        "Kho 2026, github.com/CarlKho-Minerva/Somach_sEMG-Silent-Speech. CC BY 4.0.",
        inside="data",
        members=r"(studyB_5phase|covert_sessions)/\w+/\w+\.csv",
    ),
    "mitbih": ArenaSet(
        "https://physionet.org/files/mitdb/1.0.0",
        cutting.mitbih,
        {
            "mitbih_ds1": Expected(
                "d16da56e10b327ca8ba72b6338715f36d592e91f4742e8f7e958dd6ef1b0a57c",
                "c5de031a33b41aa47f6b669ac00a3c97db89b2fac95343e525033dc7fc242110",
                (-42, -190, -222, -203, -47, -81, 94, -101),
            ),
            "mitbih_ds2": Expected(
                "ee0edb9d1b8668f27368384624685b6bbe042de5a2410b4d2b876bb1a1d32b2c",
                "4f4ee0428290640b82db8974911c8735fb8930e2e29c0332f10af284b86acf1b",
                (-28, -59, -157, -38, -40, -59, 30, -62),
            ),
        },
        "Moody and Mark 2001, physionet.org/content/mitdb. ODC-By 1.0.",
        names=tuple(
            f"{record}.{ending}"
            for records in cutting.MITBIH_RECORDS.values()
            for record in records.split()
            for ending in ("hea", "atr", "dat")
        ),
        library="wfdb",
    ),
}

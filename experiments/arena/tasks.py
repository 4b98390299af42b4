"""The eleven tasks. Each is a study file in studies/, which reads its data from $EVOSEARCH_DATA.

To run one from a script:

    evosearch.run(TASKS["ssvep"].study(seed=1, swap=True), "out/ssvep")
"""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

STUDIES = Path(__file__).parent / "studies"


@dataclass(frozen=True)
class Task:
    """A study, and what a user would know of its signal. Only the peers are told the latter.

    `rate` is that of the windows, in hertz. `halves` says that the source and the target are
    alternate subjects of one data set.
    """

    name: str
    kind: Literal["emg", "envelope", "ssvep", "p300", "ecg", "imagery"]
    rate: float
    halves: bool = False
    stimulus_hertz: tuple[float, ...] = ()

    @property
    def path(self) -> Path:
        return STUDIES / f"{self.name}.toml"

    @property
    def metric(self) -> str:
        return self.study().get("search", {}).get("metric", "accuracy")

    def study(self, seed: int = 0, swap: bool = False) -> dict[str, Any]:
        """The study's tables. `swap` exchanges the domains if they are halves."""
        study = tomllib.loads(self.path.read_text(encoding="utf-8")) | {"seed": seed}
        if swap and self.halves:
            study["source"], study["target"] = study["target"], study["source"]
        return study


TASKS = {
    task.name: task
    for task in (
        Task("next-day", "emg", 200, halves=True),
        Task("shifted-band", "emg", 200, halves=True),
        Task("fingers", "envelope", 100, halves=True),
        Task("myo", "emg", 200),
        Task("ssvep", "ssvep", 128, halves=True, stimulus_hertz=(13, 17, 21)),
        Task("p300", "p300", 125, halves=True),
        Task("covert-words", "emg", 250),
        Task("heartbeats", "ecg", 120),
        Task("imagined-fists", "imagery", 80),
        Task("motions", "emg", 200, halves=True),
        Task("motions-unseen", "emg", 200, halves=True),
    )
}

"""model.json: what a model reads, what it answers, and what is known about it.

Beside it, alignment.safetensors has each target subject's alignment, view.safetensors what a fitted
view has learnt, centres.safetensors each class's mean view for a stream's re-centring, and
calibration.safetensors what calibration starts from.
"""

from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, ValidationError

from evosearch.ensemble import Ensemble
from evosearch.errors import InputError
from evosearch.runs import read_json, write_json
from evosearch.signals.checks.profile import SignalProfile, signal_profile
from evosearch.signals.domain import Domain, Rows
from evosearch.signals.names import as_labels
from evosearch.signals.preparation.causal import filter_taps
from evosearch.signals.preparation.cleaning import Cleaning
from evosearch.study import DomainSettings, Section, TrainingSettings, WindowSettings, explain
from evosearch.views import Geometry, Transform

DESCRIPTION = "model.json"
GENOME = "genome.json"
BLUEPRINT = "blueprint.json"
WEIGHTS = "weights.safetensors"
GRAPH = "model.onnx"
PIPELINE = "pipeline.onnx"
SOURCE = "network.py"
ALIGNMENT = "alignment.safetensors"
VIEW = "view.safetensors"
CALIBRATION = "calibration.safetensors"
CENTRES = "centres.safetensors"
CARD = "README.md"
MEMBERS = "members"
SUBJECT = "subject "  # before each name in ALIGNMENT, which may be empty or a reserved key
CONTENTS = (
    DESCRIPTION,
    GENOME,
    BLUEPRINT,
    WEIGHTS,
    GRAPH,
    PIPELINE,
    SOURCE,
    ALIGNMENT,
    VIEW,
    CALIBRATION,
    CENTRES,
    CARD,
    MEMBERS,
)
NOT_CAUSAL = (
    "its study lets filters and alignment read samples after a window's end. Run the study with "
    "windows.causal = true"
)
Name = Annotated[str, Field(pattern=r"^[\w-]+$")]  # also that of a member's folder


def checksum(path: Path) -> str:
    """Give a file's SHA-256, as `sha256sum` prints it."""
    return sha256(path.read_bytes()).hexdigest()


def of_branch(place: int) -> str:
    """Give what stands before the names of a branch's arrays, in ALIGNMENT and VIEW."""
    return f"branch {place + 1}/" if place else ""


class Preprocessing(Section):
    """The steps from a raw file to cleaned windows, as the target's training data took them."""

    channels: tuple[str, ...]
    rate: float
    samples: int
    windows: WindowSettings | None = None
    windowed: bool
    tabular: bool
    ring: bool
    mains: float
    reading: DomainSettings  # without the keys that say where files are, or whose
    cleaning: Cleaning
    files_mix_classes: bool  # every training file held every class
    since_cue: float | None = None  # when the trials began, if they came already cut and said so
    profile: SignalProfile | None = None  # of the cleaned training windows; older models have none

    def trained_on(self, domain: Domain, rows: Rows) -> Self:
        """Give a copy with the profile of these cleaned windows."""
        profile = signal_profile(domain, rows, self.cleaning.scale, self.reading.bandpass)
        return self.model_copy(update={"profile": profile})

    @property
    def causal(self) -> bool:
        """Whether no step reads a sample later than its window's end."""
        return bool(self.windows and self.windows.causal)

    @property
    def span(self) -> tuple[float, float] | None:
        """The seconds after a cue that a model of whole trials has learnt from, if known."""
        if self.windowed or self.since_cue is None or self.reading.trial:
            return None if self.windowed else self.reading.trial
        return self.since_cue, self.since_cue + self.samples / self.rate

    @property
    def taps(self) -> np.ndarray:
        """The response of a causal model's filters to an impulse."""
        return np.ones(1) if self.tabular else filter_taps(self.rate, self.reading)

    @property
    def step(self) -> int:
        """The samples from one window of a continuous recording to the next."""
        if self.windows and self.windowed:
            return max(1, round(self.windows.step * self.rate))
        return max(1, self.samples // 2)


class ModelDescription(Section):
    """Describes one network with its `view`, or an ensemble of `members`, each a model."""

    evosearch: str = Field(default_factory=lambda: version("evosearch"))
    id: Name
    classes: tuple[str, ...]
    label_type: str | None = None  # NumPy's name for it, if labels were given as numbers
    simulated: bool
    preprocessing: Preprocessing
    view: Transform = Transform("")
    branches: tuple[Transform, ...] = ()  # what any further branches read
    members: tuple[Name, ...] = ()
    weights: tuple[float, ...] = ()  # of the members; without any, they weigh the same
    temperatures: tuple[float, ...] = ()
    temperature: float = 1.0
    training: TrainingSettings
    protocol: dict[str, Any]
    measured: dict[str, Any]
    calibration: dict[str, Any] | None = None
    context: int | None = None  # the samples before a window that causal filters read
    checksums: dict[str, str] = Field(default_factory=dict)  # by file; older models have none
    no_pipeline: str | None = None  # why it has no PIPELINE

    @property
    def labels(self) -> np.ndarray:
        """The classes, in the type in which they were given."""
        return as_labels(self.classes, self.label_type)

    @property
    def geometry(self) -> Geometry:
        own = self.preprocessing
        kinds = (own.windowed, own.tabular, own.ring, own.mains, own.causal)
        return Geometry(len(own.channels), own.samples, own.rate, self.classes, *kinds)

    @property
    def transforms(self) -> tuple[Transform, ...]:
        """What each branch of the network reads."""
        return (self.view, *self.branches)

    @property
    def ensemble(self) -> Ensemble:
        """How the members' probabilities are combined. One network is its own only member."""
        if not self.weights:
            return Ensemble.equal(self.members or [self.id])
        return Ensemble(self.members, self.weights, self.temperatures, self.temperature)

    @property
    def needs_calibration(self) -> bool:
        """Whether its run tested a model for each person, and this one is nobody's yet."""
        own = self.protocol
        if self.calibration or own["protocol"] != "per-subject":
            return False
        return bool(own["training_windows"]) and own["unit"] == "subject"

    @classmethod
    def read(cls, folder: Path) -> Self:
        path = folder / DESCRIPTION
        if not path.is_file():
            raise InputError(
                f"{folder} is not a model: it has no {DESCRIPTION}. "
                "Name a run's model folder, or one that `evosearch export --out` wrote."
            )
        content = read_json(path)
        if content.pop("format") < 3 and isinstance(view := content.get("view"), dict):
            view["filters_stretches"] = view.get("band", "all") != "all"
        try:
            return cls.model_validate(content)
        except ValidationError as error:
            raise explain(error, cls, str(path)) from None

    def write(self, folder: Path) -> None:
        unused = {"view"} if self.members else {"members"}
        unused |= set() if self.weights else {"weights", "temperatures", "temperature"}
        unused |= set() if self.branches else {"branches"}
        content = self.model_dump(mode="json", exclude=unused, exclude_none=True)
        for transform in (content.get("view"), *content.get("branches", ())):
            if transform and not transform["filters_stretches"]:
                del transform["filters_stretches"]
        write_json(folder / DESCRIPTION, content)

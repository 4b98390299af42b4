"""A model folder, opened. Nothing here needs PyTorch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load_file

from evosearch.errors import InputError
from evosearch.export.description import (
    ALIGNMENT,
    CENTRES,
    GRAPH,
    MEMBERS,
    SUBJECT,
    VIEW,
    ModelDescription,
    checksum,
    of_branch,
)
from evosearch.export.runtime import Graph, damaged
from evosearch.runs import RunFolder
from evosearch.signals.domain import Domain, Floats
from evosearch.views import RAW, VIEWS, Alignment, State, Viewed


@dataclass(frozen=True, eq=False)
class ModelFolder:
    """An exported model, whose files are read as they are needed."""

    folder: Path
    description: ModelDescription

    @classmethod
    def open(cls, path: Path, best: bool = False) -> Self:
        """Open a model folder, or a run's winner. With `best`, a run's ensemble if it has one."""
        run, folder = RunFolder(path), path
        if run.identity.is_file():
            folder = run.ensemble if best and run.ensemble.is_dir() else run.model
        return cls(folder, ModelDescription.read(folder))

    def __reduce__(self) -> tuple[type[Self], tuple[Path, ModelDescription]]:
        """Leave what has been opened out of a copy or a pickle, which opens it again."""
        return type(self), (self.folder, self.description)

    @cached_property
    def networks(self) -> list["ModelFolder"]:
        """An ensemble's members, or else the model itself."""
        members = [
            ModelFolder.open(self.folder / MEMBERS / name) for name in self.description.members
        ]
        return members or [self]

    @cached_property
    def graph(self) -> Graph:
        return Graph(self._checked(GRAPH))

    @property
    def aligns(self) -> bool:
        return any(own.alignment != "none" for own in self.description.transforms)

    @cached_property
    def alignments(self) -> list[Alignment]:
        """For each branch, the alignment of each person that the network was trained on."""
        return self._by_branch(self.arrays(ALIGNMENT) if self.aligns else {}, SUBJECT)

    @property
    def people(self) -> list[str]:
        """Those whose alignment it holds."""
        return next((list(own) for own in self.alignments if own), [])

    @property
    def fitted(self) -> bool:
        """Whether a view is fitted. Such a view may still have learnt nothing from this data."""
        fits = any(own.fitted for own in self.description.transforms)
        return fits and not self.description.geometry.tabular

    @cached_property
    def states(self) -> list[State]:
        """What each branch's view learnt from the training windows, if it learns anything."""
        return self._by_branch(self.arrays(VIEW) if self.fitted else {}, "")

    @cached_property
    def centres(self) -> list[Floats]:
        """Each branch's mean view of each class, (classes, columns). The raw view's is empty."""
        return [own["mean"] for own in self._by_branch(self.arrays(CENTRES), "")]

    def arrays(self, name: str) -> dict[str, np.ndarray]:
        try:
            return load_file(self._checked(name))
        except (OSError, SafetensorError) as error:
            raise damaged(self.folder / name, error) from None

    def views(self, domain: Domain, known: Sequence[Alignment] = ()) -> list[Viewed]:
        """Compute each branch's view. A subject not `known` is aligned on all its windows."""
        self.check_views()
        mains, transforms = self.description.preprocessing.mains, self.description.transforms
        each = zip(transforms, known or [{}] * len(transforms), self.states, strict=True)
        return [own.apply(domain, mains, known=theirs, state=state) for own, theirs, state in each]

    def inputs(self, domain: Domain, known: Sequence[Alignment] = ()) -> Iterator[Sequence[Floats]]:
        """Compute the views, and give them in batches for the graph."""
        return zip(*(viewed.batches() for viewed in self.views(domain, known)), strict=True)

    def check_views(self) -> None:
        """Refuse a model whose view has not been registered in this process."""
        for name in (own.name for own in self.description.transforms):
            if name != RAW and name not in VIEWS:
                raise InputError(
                    f"{self.folder} reads the view '{name}', which is not part of evosearch. "
                    "Use it from Python, after the register_view call that the run made."
                )

    def _checked(self, name: str) -> Path:
        path, stored = self.folder / name, self.description.checksums.get(name)
        if stored and path.is_file() and checksum(path) != stored:
            raise damaged(path, "it has changed since it was written")
        return path

    def _by_branch(self, arrays: State, kind: str) -> list[State]:
        found, left = list[State](), dict(arrays)
        for place in reversed(range(len(self.description.transforms))):
            prefix = of_branch(place) + kind
            found.append(
                {n.removeprefix(prefix): left.pop(n) for n in [*left] if n.startswith(prefix)}
            )
        return found[::-1]

"""A model folder, opened. Nothing here needs PyTorch."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load_file

from evosearch.errors import InputError
from evosearch.export.batches import batches
from evosearch.export.description import ALIGNMENT, GRAPH, MEMBERS, SUBJECT, VIEW, ModelDescription
from evosearch.export.runtime import Graph, damaged
from evosearch.runs import RunFolder
from evosearch.signals.domain import Domain, Floats
from evosearch.views import RAW, VIEWS, Alignment, State, Viewed, compute_view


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

    @cached_property
    def networks(self) -> list["ModelFolder"]:
        """An ensemble's members, or else the model itself."""
        members = [
            ModelFolder.open(self.folder / MEMBERS / name) for name in self.description.members
        ]
        return members or [self]

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.folder / GRAPH)

    @property
    def aligns(self) -> bool:
        return self.description.view.alignment != "none"

    @cached_property
    def alignment(self) -> Alignment:
        """The alignment of each person that the network was trained on."""
        return {key.removeprefix(SUBJECT): array for key, array in self.arrays(ALIGNMENT).items()}

    @property
    def fitted(self) -> bool:
        """Whether its view is fitted. Such a view may still have learnt nothing from this data."""
        view = VIEWS.get(self.description.view.name)
        return bool(view and view.fit and not self.description.geometry.tabular)

    @cached_property
    def state(self) -> State:
        """What the view learnt from the training windows, if it learns anything."""
        return self.arrays(VIEW) if self.fitted else {}

    def arrays(self, name: str) -> dict[str, np.ndarray]:
        try:
            return load_file(self.folder / name)
        except (OSError, SafetensorError) as error:
            raise damaged(self.folder / name, error) from None

    def view(self, domain: Domain, known: Alignment | None = None) -> Viewed:
        """Compute the network's view. A subject not `known` is aligned on all its windows."""
        self.check_view()
        mains = self.description.preprocessing.mains
        return compute_view(domain, self.description.view, mains, known=known, state=self.state)

    def inputs(self, domain: Domain, known: Alignment | None = None) -> Iterator[Floats]:
        """Compute the view, and give it in batches for the graph."""
        return batches(domain, self.description.view, self.view(domain, known).data)

    def check_view(self) -> None:
        """Refuse a model whose view has not been registered in this process."""
        spec = self.description.view
        if spec.name != RAW and spec.name not in VIEWS:
            raise InputError(
                f"{self.folder} reads the view '{spec.name}', which is not part of evosearch. "
                "Use it from Python, after the register_view call that the run made."
            )

"""The run folder: whose it is, who may write to it, and where each thing lies."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import Timeout

from evosearch.errors import InputError
from evosearch.runs.files import read_json, write_json
from evosearch.runs.lock import LOCK, acquire_lock
from evosearch.runs.migration import read_run


@dataclass(frozen=True)
class RunFolder:
    """The paths within a run. docs/run-folder.md says what each holds."""

    path: Path

    @classmethod
    def existing(cls, path: Path | str) -> "RunFolder":
        """A folder that a run has written, in a format that this version reads."""
        folder = cls(Path(path))
        if not folder.identity.is_file():
            raise InputError(
                f"{path} is not a run folder: it has no run.json. "
                "Name the folder that `evosearch run --out` wrote."
            )
        read_json(folder.identity)
        return folder

    @property
    def identity(self) -> Path:
        return self.path / "run.json"

    @property
    def study(self) -> Path:
        return self.path / "study.toml"

    @property
    def space(self) -> Path:
        return self.path / "space.toml"

    @property
    def journal(self) -> Path:
        return self.path / "journal.jsonl"

    @property
    def summary(self) -> Path:
        return self.path / "summary.json"

    @property
    def model(self) -> Path:
        return self.path / "model"

    @property
    def ensemble(self) -> Path:
        return self.path / "ensemble"

    def table(self, name: str) -> Path:
        return self.path / f"{name}.csv"

    @contextmanager
    def claim(self, identity: Mapping[str, Any], about: Mapping[str, Any]) -> Iterator[None]:
        """Hold the folder for one command. It must be new, empty, or of the same study and data."""
        self._check(identity, about["chosen"])
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock = acquire_lock(self.path)
        except Timeout:
            raise InputError(
                f"Another evosearch command is working in {self.path}. "
                "Wait for it to end, or choose another --out."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot write to {self.path}: {error.strerror}. Choose another --out."
            ) from None
        try:
            self._check(identity, about["chosen"])  # another run may have come and gone in between
            if not self.identity.exists():
                write_json(self.identity, {"identity": identity, **about})
            yield
        finally:
            lock.close()

    def _check(self, identity: Mapping[str, Any], chosen: list[str]) -> None:
        if self.identity.is_file():
            stored = read_run(self.identity)["identity"]
            # A setting that the folder lacks was added since, or had no value in format 1.
            changes = [
                _describe(key, stored.get(key), now)
                for key, now in sorted(identity.items())
                if stored.get(key) != now and (key in stored or key in chosen)
            ]
            if changes:
                raise InputError(
                    f"{self.path} holds another study: {'; '.join(changes[:4])}. "
                    "Undo that to resume the run, or choose another --out. Nothing was changed."
                )
        elif self.path.exists():
            ours = (LOCK, f".{self.identity.name}.partial")
            if not self.path.is_dir() or not all(
                p.name.startswith(ours) for p in self.path.iterdir()
            ):
                raise InputError(
                    f"{self.path} exists, and is neither empty nor a run folder. "
                    "Choose a new folder for --out. Nothing was changed."
                )


def _describe(key: str, before: Any, now: Any) -> str:
    if key.startswith("content of "):
        return f"the {key} has changed"
    before, now = ("not set" if value is None else repr(value) for value in (before, now))
    return f"{key} was {before} and is now {now}"

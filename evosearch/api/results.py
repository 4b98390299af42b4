"""A run folder, from Python."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from evosearch.api import defaults
from evosearch.api.arguments import GenomeLike, StudyLike, as_genome_or_id, as_list
from evosearch.api.messages import STAGES, RunLog, log_progress, warn
from evosearch.api.model import Model
from evosearch.api.run_files import RunFiles
from evosearch.api.runner import Runner
from evosearch.errors import InputError
from evosearch.runs import RunFolder
from evosearch.workflow.choosing import Limits
from evosearch.workflow.exporting import export_run


class Run(RunFiles):
    """A run folder, to read its results and to train more in it.

    The folder holds no data. To train more on data that came from memory, give that data again.

    Args:
        path: The run folder.
        source: The `Trials` or `mne.Epochs` that the run was given as its source.
        target: The same for its target.
        overrides: Changes to how the study is computed, such as "compute.workers=0".
        address: The "host:port" of a Ray cluster to join.
        verbose: Whether to print progress on standard error. It is logged either way.

    Example:
        >>> run = evosearch.Run("out/arrays", source=source, target=target)
    """

    def __init__(
        self,
        path: str | PathLike[str],
        *,
        source: Any = None,
        target: Any = None,
        overrides: Sequence[str] = (),
        address: str | None = None,
        verbose: bool = True,
    ) -> None:
        path = RunFolder.existing(Path(path)).path.absolute()
        self._folder = RunFolder(path)
        self._runner = Runner(path, path, (), overrides, address, source, target, RunLog(verbose))

    @classmethod
    def create(
        cls,
        study: StudyLike,
        out: str | PathLike[str],
        genomes: GenomeLike | Sequence[GenomeLike],
        *,
        source: Any = None,
        target: Any = None,
        overrides: Sequence[str] = (),
        address: str | None = None,
        verbose: bool = True,
    ) -> Self:
        """Start a run of given genomes without training, to `test`, `ablate` or `adapt` them.

        Args:
            study: A study file, its tables as a dict, or a run folder for the study that it holds.
            out: The run folder: a new one, or one that the same call made.
            genomes: One genome or several: papers' networks by name, files or dicts.
            source: `Trials` or `mne.Epochs`, in place of the files of the study's `[source]`.
            target: The same for its `[target]`.
            overrides: Changes to the study, such as "search.population=8".
            address: The "host:port" of a Ray cluster to join.
            verbose: Whether to print progress on standard error. It is logged either way.

        Returns:
            The run. Its first genome stands for the winner.

        Example:
            >>> genome = {"family": "mlp", "blocks": [{"units": 16}]}
            >>> own = evosearch.Run.create(study, "out/mlp", genome, source=source, target=target)
        """
        if not (given := as_list(genomes)):
            raise InputError("Run.create needs at least one genome. To search, use evosearch.run.")
        log = RunLog(verbose)
        runner = Runner(study, Path(out), given, overrides, address, source, target, log)
        with runner.open():
            return cls._after(runner)

    @classmethod
    def _after(cls, runner: Runner) -> Self:
        """Open the folder that a runner has written, and keep the data that it has loaded."""
        run = cls(runner.out)
        run._runner = replace(runner, study=run.path, out=run.path, genomes=(), overrides=())
        return run

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"

    def ablate(
        self,
        genome: GenomeLike | None = None,
        *,
        amounts: Sequence[float] = defaults.ABLATION_AMOUNTS,
    ) -> pd.DataFrame:
        """Find which layers to fine-tune, with more and with less target data.

        Args:
            genome: An id from the run, a paper's network, a file or a dict. By default the fittest
                network that has several layers, or that learns its own features.
            amounts: Shares of the target's training data, above 0 and at most 1.

        Returns:
            The table `ablation`, with a row for each `plan` and `amount`.

        Example:
            >>> plans = run.ablate(amounts=[1.0])
        """
        self._runner.ablate(genome, amounts)
        return self.table("ablation")

    def adapt(
        self,
        genome: GenomeLike | None = None,
        *,
        amounts: Sequence[float] = defaults.ADAPTATION_AMOUNTS,
        methods: Sequence[str] | None = None,
        optimiser: Literal["adam", "scg"] = defaults.OPTIMISER,
        epochs: int | None = None,
        weight: int = defaults.TARGET_WEIGHT,
        dimensions: int | None = None,
        denoise: int = defaults.DENOISE_LEVELS,
    ) -> pd.DataFrame:
        """Compare ways to adapt a network to the target, with few labels or none.

        Args:
            genome: An id from the run, a paper's network, a file or a dict. By default the winner,
                or the fittest network if the winner is a solved head alone.
            amounts: Shares of the target's training data that have labels, from 0 to 1.
            methods: "pooling", "weighting" or "fine-tuning", each alone or after "standardise+",
                "subspace+", "geodesic+", "coral+" or "euclidean+". By default ten of them.
            optimiser: "adam", or "scg" for scaled conjugate gradient.
            epochs: How long to train from fresh weights. By default the study's `training.epochs`.
            weight: How many source windows a target window counts for, in "weighting".
            dimensions: The size of the subspaces. By default they keep 95 % of the variance.
            denoise: How many levels of db4 wavelet details to remove from the signal.

        Returns:
            The table `adaptation`, with a row for each `method` and `amount`, one for the source
            alone ("floor") and one for the target alone ("ceiling").

        Example:
            >>> scores = run.adapt(amounts=[0.5], methods=["weighting"])  # doctest: +SKIP
        """
        self._runner.adapt(
            genome,
            amounts=amounts,
            methods=[methods] if isinstance(methods, str) else methods,
            optimiser=optimiser,
            epochs=epochs,
            weight=weight,
            dimensions=dimensions,
            denoise=denoise,
        )
        return self.table("adaptation")

    def explain(self) -> pd.DataFrame:
        """Find which channels, bands and times the winner and the ensemble read.

        Each part of the test signal is taken away in turn. The result is added to the report, and
        a model that relies on frontal slow waves or on the mains gives a warning.

        Returns:
            The table `explanation`, with a row for each `model` and `part` of the signal: its
            `kind`, and the `loss` of accuracy with its 95 % interval from `low` to `high`.

        Example:
            >>> losses = run.explain().sort_values("loss", ascending=False)
        """
        from evosearch.workflow.explaining import explain_run  # slow to import

        def progress(done: int, total: int) -> None:
            log_progress(STAGES["explanation"], f"{done} of {total} parts", done, total)

        warn(explain_run(self._folder, self._runner.open, progress))
        return self.table("explanation")

    def test(
        self,
        genomes: Mapping[str, GenomeLike | None],
        networks: Sequence[str] = ("target_scratch", "source_to_target"),
        *,
        ensemble: Sequence[str] = (),
    ) -> pd.DataFrame:
        """Train genomes as the benchmark does, and predict each window of the test set.

        Args:
            genomes: Under a name for the column `model`: a genome, an id, or None for the winner.
            networks: Any of "target_scratch", "source_to_target", "source_scratch" and
                "target_to_source".
            ensemble: Names in `genomes` that also predict together, as the model "ensemble".

        Returns:
            A row for each `model`, `network`, `seed` and `window`, with its true `label`, the
            `predicted` one, and a column `p_<class>` with each probability.

        Example:
            >>> predictions = run.test({"winner": None}, ["source_to_target"])
        """
        from evosearch.workflow.predictions import network_predictions  # slow to import

        chosen = {name: as_genome_or_id(genome) for name, genome in genomes.items()}
        with self._runner.open() as run:
            return network_predictions(run, chosen, networks, ensemble)

    def test_ensemble(self) -> pd.DataFrame:
        """Predict each window of the target's test set with the run's ensemble.

        Its members are chosen on validation data, among the searched genomes or the given ones.
        What has not been trained yet is trained now.

        Returns:
            A table like that of `test`, with the model "ensemble".

        Example:
            >>> predictions = run.test_ensemble()
        """
        from evosearch.workflow.predictions import selected_ensemble_predictions

        with self._runner.open() as run:
            return selected_ensemble_predictions(run)

    def test_baselines(self, *names: str) -> pd.DataFrame:
        """Fit the baselines, and predict each window of the target's test set.

        Args:
            names: Baselines as `summary["baselines"]` names them. By default all are fitted.

        Returns:
            A table like that of `test`, without the probabilities.

        Example:
            >>> predictions = run.test_baselines()
        """
        from evosearch.workflow.predictions import baseline_predictions

        with self._runner.open() as run:
            return baseline_predictions(run, names)

    def windows(self, side: str, view: str = "raw") -> tuple[np.ndarray, pd.DataFrame]:
        """Give the run's data and its split, to train a model of your own on them.

        Args:
            side: "source" or "target".
            view: The name of a view, such as "log-covariance".

        Returns:
            An array (windows, features), or (windows, channels, samples) for a sequence; and a
            table with each window's `label` and its `part`: train, valid, test or none. `spare`
            marks the source's test windows that the target's final models learn from all the same.

        Example:
            >>> values, windows = run.windows("target", "log-covariance")
            >>> training = values[windows["part"] == "train"]
        """
        from evosearch.workflow.windows import viewed_windows

        return viewed_windows(self._runner.setup().data, side, view)

    def score(self, answers: pd.DataFrame, against: pd.DataFrame | None = None) -> dict[str, float]:
        """Score one model's predictions, with the benchmark's 95 % interval.

        Args:
            answers: One model's rows from `test` or `test_baselines`, or the test rows of
                `windows` with a column `predicted` added.
            against: Another model's predictions of the same windows, for a paired comparison.

        Returns:
            The `accuracy` with its interval from `low` to `high`; with `against`, the `gain` too.

        Example:
            >>> accuracy = run.score(run.test({"winner": None}, ["source_to_target"]))["accuracy"]
        """
        from evosearch.workflow.scoring import score_predictions

        return score_predictions(self._runner.setup().data, answers, against)

    def export(
        self,
        out: str | PathLike[str],
        genome: str | Sequence[str] | None = None,
        *,
        ensemble: bool = False,
        best: bool = False,
        all_data: bool = False,
        family: str | None = None,
        max_parameters: int | None = None,
        max_ms: float | None = None,
    ) -> Model:
        """Write the winner, any scored genome, the front or the run's ensemble as a model folder.

        Args:
            out: The folder to write.
            genome: The id of a scored genome, or several for an ensemble. By default the winner.
            ensemble: Whether to write the whole front as one ensemble.
            best: Whether to write the ensemble that the run chose, which is the model to use.
            all_data: Whether to train once more, with the test data too. The model then keeps the
                scores of the one that was trained without it, and its card says so.
            family: Take the fittest genome of this family, such as "rnn".
            max_parameters: Take the fittest genome that has no more parameters than this.
            max_ms: Take the fittest that needs no more milliseconds from raw window to label.

        Returns:
            The model that was written.

        Example:
            >>> model = run.export("out/winner")
        """
        ids = [genome] if isinstance(genome, str) else genome or ()
        export_run(
            self._folder,
            Path(out),
            self._runner.open,
            ids=ids,
            front=ensemble,
            best=best,
            all_data=all_data,
            limits=Limits(family, max_parameters, max_ms),
        )
        return Model(out)

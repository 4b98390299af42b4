"""What a user would write instead: a tuner around the plain loop, with every core in use.

    python -m experiments.speed.peers optuna|tune OUT [section.key=value ...]

The peers get our readers, views, folds and space, so that only search and training differ.
"""

import json
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean
from typing import Any

import torch

from evosearch.compute import granted_cpus, local_ray
from evosearch.genomes import Design, DoesNotFit
from evosearch.search.racing import KEPT, rungs
from evosearch.workflow.setup import Setup
from experiments.speed.folds import batch_size, fold_data
from experiments.speed.plain import Loop, accuracy

STUDY = Path(__file__).with_name("study.toml")


class Candidate:
    """One genome on every fold: trained on the source, then fine-tuned on the target."""

    def __init__(self, setup: Setup, design: Design) -> None:
        self.data, self.design = setup.data, design
        self.sources = self._loops("source", [None] * len(self.data.split.folds))
        self.targets: list[Loop] = []

    def train(self, epochs: int) -> tuple[float, float]:
        source = fmean(loop.train(epochs) for loop in self.sources)
        self.targets = self._loops("target", [loop.best for loop in self.sources])
        return source, fmean(loop.train(epochs) for loop in self.targets)

    def test(self) -> tuple[float, ...]:
        sides = (self.sources, self.targets)
        return tuple(fmean(accuracy(loop.best, *loop.data.test) for loop in s) for s in sides)

    def _loops(self, side: str, starts: list[Any]) -> list[Loop]:
        pair, design, loops = self.data, self.design, []
        for fold, start in zip(pair.split.finals, starts, strict=True):
            data = fold_data(pair, design, side, fold)
            size, patience = batch_size(pair, len(data.train)), pair.study.training.patience
            loops.append(Loop(design.blueprints[side], design.genome, data, size, patience, start))
        return loops


def record(out: Path, design: Design, scores: tuple[float, float]) -> None:
    """Note a genome that was trained in full."""
    entry = {"time": time.time(), "fitness": fmean(scores), "genome": design.genome.model_dump()}
    with (out / "trials.jsonl").open("a") as file:
        file.write(json.dumps(entry) + "\n")


def optuna_worker(out: Path, overrides: list[str], number: int) -> None:
    import optuna
    from optuna.trial import TrialState

    from evosearch.search.strategies.tpe import suggest

    torch.set_num_threads(1)
    setup = Setup.find(STUDY, (), overrides)
    study, proposer = setup.data.study, setup.proposer()[0]
    torch.manual_seed(seed := 1000 * study.seed + number)

    def objective(trial: optuna.Trial) -> tuple[float, float]:
        try:
            design = suggest(trial, proposer)
        except DoesNotFit:
            raise optuna.TrialPruned from None
        trial.set_user_attr("fits", True)
        scores = Candidate(setup, design).train(study.training.epochs)
        record(out, design, scores)
        return scores

    def stop_at_budget(shared: optuna.Study, _: object) -> None:
        trials = shared.get_trials(False, (TrialState.COMPLETE, TrialState.RUNNING))
        if (
            sum("fits" in t.user_attrs for t in trials)
            >= study.search.population * study.search.generations
        ):
            shared.stop()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    backend = optuna.storages.journal.JournalFileBackend(str(out / "optuna.log"))
    optuna.create_study(
        study_name="peer",
        storage=optuna.storages.JournalStorage(backend),
        sampler=optuna.samplers.NSGAIISampler(population_size=study.search.population, seed=seed),
        directions=("maximize", "maximize"),
        load_if_exists=True,
    ).optimize(objective, callbacks=[stop_at_budget])


def optuna_peer(out: Path, overrides: list[str]) -> None:
    """NSGA-II in one process a core, over a shared journal."""
    cpus = granted_cpus()
    with ProcessPoolExecutor(cpus, get_context("spawn")) as pool:
        list(pool.map(optuna_worker, [out] * cpus, [overrides] * cpus, range(cpus)))


def tune_peer(out: Path, overrides: list[str]) -> None:
    """Random genomes under ASHA, with our rungs and our share kept, on actors that are reused."""
    setup = Setup.find(STUDY, (), overrides)
    study, proposer = setup.data.study, setup.proposer()[0]
    designs = [proposer.random() for _ in range(study.search.population * study.search.generations)]
    budgets = rungs(study.training.epochs, True)

    def trainable(config: dict[str, int], setup: Setup, designs: list[Design]) -> None:
        from ray import tune

        torch.set_num_threads(1)
        torch.manual_seed(1000 * study.seed + config["number"])
        candidate = Candidate(setup, designs[config["number"]])
        for epochs in budgets:
            scores = candidate.train(epochs)
            if epochs == budgets[-1]:
                record(out, candidate.design, scores)
            tune.report({"fitness": fmean(scores), "epochs": epochs})

    with local_ray(granted_cpus()):
        from ray import tune

        asha = tune.schedulers.ASHAScheduler(
            time_attr="epochs",
            max_t=budgets[-1],
            grace_period=budgets[0],
            reduction_factor=1 / KEPT,
        )
        results = tune.Tuner(
            tune.with_parameters(trainable, setup=setup, designs=designs),
            param_space={"number": tune.grid_search(list(range(len(designs))))},
            tune_config=tune.TuneConfig(
                mode="max", metric="fitness", scheduler=asha, reuse_actors=True
            ),
            run_config=tune.RunConfig(storage_path=str(out), verbose=0),
        ).fit()
    for error in results.errors:
        raise error


if __name__ == "__main__":
    # By its real name, so that other processes can import what they are sent.
    from experiments.speed import peers

    getattr(peers, f"{sys.argv[1]}_peer")(Path(sys.argv[2]), sys.argv[3:])

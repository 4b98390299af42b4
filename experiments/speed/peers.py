"""What a user would write instead: a tuner around the plain loop, with every core in use.

    python -m experiments.speed.peers optuna|tune STUDY OUT [section.key=value ...]

The peers get our readers, views, folds and space, so that only search and training differ. They
start no genome after `search.minutes`, and finish those under way.
"""

import json
import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean
from typing import Any

import torch

from evosearch.compute import granted_cpus, local_ray
from evosearch.genomes import Design, DoesNotFit
from evosearch.search.racing import KEPT, rungs
from evosearch.workflow.setup import Setup
from experiments.speed.candidate import Candidate


def record(out: Path, design: Design, scores: tuple[float, float]) -> None:
    """Note a genome that was trained in full."""
    entry = {"time": time.time(), "fitness": fmean(scores), "genome": design.genome.model_dump()}
    with (out / "trials.jsonl").open("a") as file:
        file.write(json.dumps(entry) + "\n")


def _seconds(setup: Setup) -> float | None:
    minutes = setup.data.study.search.minutes
    return minutes and 60 * minutes


def optuna_worker(path: Path, out: Path, overrides: list[str], number: int) -> None:
    import optuna
    from optuna.trial import TrialState

    from evosearch.search.strategies.tpe import suggest

    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    setup = Setup.find(path, (), overrides)
    study, proposer = setup.data.study, setup.proposer()[0]
    torch.manual_seed(seed := 1000 * study.seed + number)

    def objective(trial: optuna.Trial) -> tuple[float, float]:
        try:
            design = suggest(trial, proposer)
        except DoesNotFit:
            raise optuna.TrialPruned from None
        trial.set_user_attr("fits", True)
        scores = Candidate(setup.data, design).train(study.training.epochs)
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
    ).optimize(objective, timeout=_seconds(setup), callbacks=[stop_at_budget])


def optuna_peer(path: Path, out: Path, overrides: list[str]) -> None:
    """NSGA-II in one process a core, over a shared journal."""
    cpus = granted_cpus()
    with ProcessPoolExecutor(cpus, get_context("spawn")) as pool:
        list(pool.map(partial(optuna_worker, path, out, overrides), range(cpus)))


def tune_peer(path: Path, out: Path, overrides: list[str]) -> None:
    """Random genomes under ASHA, with our rungs and our share kept, on actors that are reused."""
    setup = Setup.find(path, (), overrides)
    study, proposer = setup.data.study, setup.proposer()[0]
    designs = [proposer.random() for _ in range(study.search.population * study.search.generations)]
    budgets, deadline = (
        rungs(study.training.epochs, True),
        time.time() + (_seconds(setup) or math.inf),
    )

    def trainable(config: dict[str, int], setup: Setup, designs: list[Design]) -> None:
        from ray import tune

        torch.set_num_threads(1)
        torch.set_flush_denormal(True)
        torch.manual_seed(1000 * study.seed + config["number"])
        candidate = Candidate(setup.data, designs[config["number"]])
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

        class InTime(tune.search.BasicVariantGenerator):
            """Tune's own time budget would also stop the genomes under way."""

            def next_trial(self) -> Any:
                if time.time() < deadline:
                    return super().next_trial()
                self.set_finished()
                return None

        results = tune.Tuner(
            tune.with_parameters(trainable, setup=setup, designs=designs),
            param_space={"number": tune.grid_search(list(range(len(designs))))},
            tune_config=tune.TuneConfig(
                mode="max",
                metric="fitness",
                search_alg=InTime(max_concurrent=granted_cpus()),
                scheduler=asha,
                reuse_actors=True,
            ),
            run_config=tune.RunConfig(storage_path=str(out), verbose=0),
        ).fit()
    for error in results.errors:
        raise error


if __name__ == "__main__":
    # By its real name, so that other processes can import what they are sent.
    from experiments.speed import peers

    getattr(peers, f"{sys.argv[1]}_peer")(*map(Path, sys.argv[2:4]), sys.argv[4:])

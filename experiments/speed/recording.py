"""What a short real search costs: each fit's time and results, and the driver's time in Ray."""

import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from itertools import cycle, islice

from evosearch.compute import Executor
from evosearch.tasks import Task
from evosearch.training.job import Arrays, Job, Outcome

REPLAYS = 200


class Recorder:
    """One real worker, whose jobs are kept to be sent again.

    `paces` holds each fit's time over its estimate, by whether it learns by gradients. `answers`
    holds real predictions, by the validation windows that they are of.
    """

    capacity = 1

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._jobs: dict[str, tuple[Job, Sequence[Task]]] = {}
        self.paces: dict[bool, list[float]] = defaultdict(list)
        self.answers: dict[bytes, list[Arrays]] = defaultdict(list)
        self.ray_seconds = 0.0

    @property
    def free(self) -> int:
        return int(self._executor.free > 1)  # one job at a time, so that each is timed alone

    free_for_gpu = free

    @property
    def networks(self) -> list[Job]:
        """The jobs that learnt by gradients."""
        return [job for job, _ in self._jobs.values() if any(job.recipe.rates)]

    def submit(self, key: str, job: Job, inputs: Sequence[Task]) -> None:
        self._jobs[key] = job, inputs
        self._executor.submit(key, job, inputs)

    def value(self, task: Task) -> object:
        return self._executor.value(task)

    def wait(self) -> list[tuple[str, Outcome]]:
        ended = self._executor.wait()
        for key, outcome in ended:
            job = self._jobs[key][0]
            self.paces[any(job.recipe.rates)].append(outcome.seconds / job.seconds)
            for replicate, answers in zip(job.replicates, outcome.predictions, strict=False):
                self.answers[replicate.valid.tobytes()].append(answers)
        return ended

    def close(self) -> None:
        """Send the networks' jobs again without a pause, as a driver at its limit would.

        Nothing learns, but the results have their real size. The CPU time of every thread of this
        process counts, Ray's own included.
        """
        with closing(self._executor):
            jobs = [(key, *own) for key, own in self._jobs.items() if any(own[0].recipe.rates)]
            began = time.process_time()
            for key, job, inputs in islice(cycle(jobs), REPLAYS):
                idle = replace(job.recipe, rates=(0.0,) * len(job.recipe.rates))
                self._executor.submit(key, replace(job, recipe=idle), inputs)
                while not self._executor.wait():
                    pass
            self.ray_seconds = (time.process_time() - began) / REPLAYS

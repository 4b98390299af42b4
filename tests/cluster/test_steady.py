from contextlib import closing

from evosearch.fits import Scheduler
from evosearch.fits.results import Results
from evosearch.runs import Journal, RunFolder
from evosearch.search.budget import Budget
from evosearch.search.clock import Clock
from evosearch.search.evaluation import Evaluator
from evosearch.search.search import search
from evosearch.training.job import History, Outcome
from evosearch.workflow.setup import Setup


class Wide:
    """Many workers, of which the first takes as long as all other work together."""

    capacity = 32

    def __init__(self):
        self.running, self.loads = [], []

    @property
    def free(self):
        return self.capacity - len(self.running)

    free_for_gpu = free

    def submit(self, key, job, inputs):
        self.running.append((key, job))

    def wait(self):
        self.loads.append(len(self.running))
        key, job = self.running.pop(min(1, len(self.running) - 1))
        curve = [int(key[:2], 16) / 256] * (job.epochs + 1)
        histories = tuple(History(curve[1:], curve, curve, 1) for _ in job.replicates)
        return [(key, Outcome(histories, tuple({} for _ in job.replicates)))]

    def close(self):
        pass


def test_more_workers_than_the_population_stay_busy_past_a_straggler(tiny_study, tmp_path):
    settings = ["search.strategy=steady-state", "search.generations=40", "search.finalists=0"]
    setup, folder, wide = Setup.find(tiny_study, (), settings), RunFolder(tmp_path), Wide()
    with closing(Journal(folder.journal, lambda event: None, 0.0)) as journal:
        scheduler = Scheduler(setup.data, Results(folder, journal), lambda: wide)
        found = search(
            setup.proposer()[0],
            Evaluator(scheduler),
            journal,
            Budget(setup.data, journal, Clock(), 1),
        )
    assert found.evaluations == 160
    assert set(wide.loads[: len(wide.loads) * 2 // 3]) == {wide.capacity}

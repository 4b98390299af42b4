import re
from contextlib import closing

from evosearch.compute.assembly import most_pieces
from evosearch.fits import Scheduler
from evosearch.fits.results import Results
from evosearch.runs import Journal, RunFolder, read_events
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


def searched(study, out, *settings, workers=None):
    """Search on simulated workers, and give the result, their loads and the notices."""
    setup = Setup.find(study, (), ["search.finalists=0", *settings])
    out.mkdir(exist_ok=True)
    folder, workers = RunFolder(out), workers or Wide()
    with closing(Journal(folder.journal, lambda event: None, 0.0)) as journal:
        scheduler = Scheduler(setup.data, Results(folder, journal), lambda: workers)
        found = search(
            setup.proposer()[0],
            Evaluator(scheduler),
            journal,
            Budget(setup.data, journal, Clock(), 1),
        )
    notices = " ".join(event["message"] for event in read_events(folder.journal, "notice"))
    return found, workers.loads, notices


def test_more_workers_than_the_population_stay_busy_past_a_straggler(tiny_study, tmp_path):
    settings = ["search.strategy=steady-state", "search.generations=40"]
    found, loads, _ = searched(tiny_study, tmp_path, *settings)
    assert found.evaluations == 160
    assert set(loads[1 : len(loads) * 2 // 3]) == {Wide.capacity}


def test_the_default_fills_more_workers_than_a_generation_has_genomes(tiny_study, tmp_path):
    found, loads, notices = searched(tiny_study, tmp_path, "search.generations=80")
    assert found.evaluations == 320
    assert set(loads[len(loads) // 10 : len(loads) * 2 // 3]) == {Wide.capacity}
    assert "a genome starts whenever one ends" in notices
    assert "Raise" not in notices


def test_a_search_that_is_too_short_for_its_workers_names_an_effort_that_fills_them(
    tiny_study, tmp_path
):
    _, loads, notices = searched(tiny_study, tmp_path / "short", "search.generations=8")
    assert max(loads) < Wide.capacity
    assert "whenever one ends" not in notices
    effort = re.search(r"Raise search.effort to (\d+)", notices)[1]
    _, loads, notices = searched(
        tiny_study, tmp_path / "long", "search.generations=8", f"search.effort={effort}"
    )
    assert max(loads) == Wide.capacity
    assert "Raise" not in notices


def test_a_strategy_that_was_asked_for_keeps_its_generations(tiny_study, tmp_path):
    settings = ["search.strategy=nsga2", "search.generations=12"]
    _, loads, notices = searched(tiny_study, tmp_path, *settings)
    assert max(loads) < Wide.capacity
    assert "Raise search.population" in notices


def test_workers_that_join_during_the_search_are_filled(tiny_study, tmp_path):
    class Growing(Wide):
        @property
        def capacity(self):
            return 2 if len(self.loads) < 40 else 32

    _, loads, _ = searched(tiny_study, tmp_path, "search.generations=80", workers=Growing())
    assert (max(loads[:40]), max(loads)) == (2, 32)


def test_a_steady_search_that_spent_its_time_trains_nothing_when_repeated(tiny_study, tmp_path):
    space = tmp_path / "space.toml"
    space.write_text('format = 1\ninclude = ["mlp"]\nseconds_per_genome = 0.05\n')
    settings = [f"search.space={space}", "search.generations=60"]
    first, _, notices = searched(tiny_study, tmp_path, *settings)
    assert "whenever one ends" in notices
    assert 20 < first.evaluations < 240
    again, loads, _ = searched(tiny_study, tmp_path, *settings)
    assert (again.evaluations, loads) == (first.evaluations, [])


def test_jobs_are_divided_only_while_workers_would_otherwise_wait():
    assert [most_pieces(256, jobs) > 1 for jobs in (0, 100, 200)] == [True, True, False]
    assert (most_pieces(1, 0), most_pieces(2, 3)) == (1, 4)

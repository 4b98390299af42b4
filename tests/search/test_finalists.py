"""Which finalists get a second seed."""

from types import SimpleNamespace

import pytest

from evosearch.search.evaluation import Evaluation
from evosearch.search.finalists import rescored
from tests import support


class Scores:
    """An evaluator whose genomes score as listed, for one seed and for two."""

    scheduler = SimpleNamespace(data=SimpleNamespace(study=support.study()))

    def __init__(self, scores):
        self.scores = scores

    def run(self, designs, epochs, seeds):
        return [Evaluation(d, epochs, fitness=self.scores[d.id][len(seeds) - 1]) for d in designs]


@pytest.mark.parametrize(
    ("fresh", "expected"),
    [
        ({"a": (0.8, 0.1), "b": (0.7, 0.1)}, [0.8, 0.7, 0.6]),
        ({"a": (0.8, 0.78), "b": (0.79, 0.81)}, [0.78, 0.81, 0.6]),
        ({"a": (0.61, 0.59), "b": (0.5, 0.1)}, [0.59, 0.5, 0.6]),
    ],
    ids=["a clear lead", "a close pair", "close to one of fixed length"],
)
def test_only_those_that_could_win_get_a_second_seed(fresh, expected):
    designs = [SimpleNamespace(id=name, fixed_length=name == "c") for name in "abc"]
    found = rescored([Evaluation(design, 4, fitness=0.6) for design in designs], Scores(fresh))
    assert [evaluation.fitness for evaluation in found] == expected

"""A study that takes seconds, and jobs from it."""

from dataclasses import replace

from evosearch.fits import Fit
from evosearch.fits.jobs import job_of
from evosearch.workflow.setup import Setup
from tests.simulated_pair import simulate_pair

SPACE = """\
[families.mlp]
view = ["rms", "log-covariance"]
depth = { low = 1, high = 2 }
block = { units = { low = 8, high = 48 } }
dropout = [0.0, 0.25]
plan = ["tuned", "frozen", "reset"]
"""
SETTINGS = """
[validation]
folds = 2
test_fraction = 0.33

[search]
space = "space.toml"
population = 4
generations = 4
finalists = 1

[training]
epochs = 8
"""


def write_tiny_study(folder):
    study = simulate_pair(folder, 0)
    for later_session in folder.glob("e?g/*-[23].csv"):
        later_session.unlink()
    (folder / "space.toml").write_text(SPACE)
    study.write_text(study.read_text() + SETTINGS)
    return study


def tiny_job(study):
    """A job of two members, and the tasks of its views."""
    setup = Setup.find(study)
    pair, design = setup.data, setup.proposer()[0].random()
    fit = Fit(pair, design, "source", pair.split.folds, 3, keep_weights=True)
    return job_of(fit), fit.views


def endless(job):
    return replace(job, epochs=10**9, recipe=replace(job.recipe, patience=0))


def finish(executor, count=1):
    """The next outcomes, by key."""
    outcomes = {}
    while len(outcomes) < count:
        outcomes.update(executor.wait())
    return outcomes

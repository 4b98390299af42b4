"""A job comes out the same whole, in pieces, and without PyTorch."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from evosearch.compute.assembly import Assembly
from evosearch.fits import Fit
from evosearch.fits.jobs import job_of
from evosearch.genomes import Genome
from evosearch.networks.blueprint import Blueprint
from evosearch.training import pieces, solved_head
from evosearch.training.job import Outcome
from evosearch.training.trainer import fit as run_job
from evosearch.training.trainer import needs_torch
from tests import support


@pytest.fixture(scope="module")
def data():
    return support.pair("validation.folds=3")


def in_pieces(job, inputs, most):
    assembly = Assembly(job, most)
    *early, whole = (
        assembly.add(own, run_job(own, inputs, "cpu")) for own in assembly.pieces[::-1]
    )
    assert early == [None] * (most - 1)
    return whole


def assert_equal(ours, theirs):
    assert ours.histories == theirs.histories
    np.testing.assert_equal((ours.weights, ours.predictions), (theirs.weights, theirs.predictions))


def test_pieces_give_what_the_whole_job_does(data, genome, monkeypatch):
    job, inputs = support.job_for(data, genome, 1)
    monkeypatch.setattr(pieces, "CPU_STACK_PARAMETERS", 2 * job.blueprint.parameters)
    job = replace(job, seconds=10)
    assert_equal(in_pieces(job, inputs, 2), run_job(job, inputs, "cpu"))


def test_neither_a_stack_nor_a_short_job_is_divided(data):
    mlp, cnn = (support.job_for(data, support.GENOMES[name])[0] for name in ("mlp", "cnn"))
    alike = tuple(replace(own, epoch_windows=40) for own in mlp.replicates)
    assert pieces.divide(replace(mlp, replicates=alike, seconds=10), 8) == [[0, 1, 2]]
    assert len(pieces.divide(replace(cnn, seconds=0.1), 8)) == 1
    assert len(pieces.divide(replace(cnn, seconds=10), 8)) == 3


def test_a_job_fails_with_any_of_its_pieces():
    whole = pieces.joined([[0], [1]], [Outcome(seconds=1), Outcome(seconds=2, failure="diverged")])
    assert (whole.failure, whole.seconds) == ("diverged", 3)


@pytest.mark.parametrize("genes", [{"keep": 5}, {"source_use": "pool", "scaling": "shared"}])
def test_a_head_alone_is_solved_as_with_pytorch(data, genes, monkeypatch):
    design = data.constraints.design(Genome(family="linear", view="band-power", **genes))
    fit = replace(Fit.as_planned(data, design, data.split.folds, 1), keep_weights=True)
    job = job_of(fit)
    assert not needs_torch(job, "cpu")
    plain = run_job(job, support.views_of(fit), "cpu")
    monkeypatch.setattr(Blueprint, "is_head_alone", False)
    monkeypatch.setattr(solved_head, "_pools", solved_head.SizedLRU(0))
    with_torch = run_job(job, support.views_of(fit), "cpu")
    np.testing.assert_equal(plain.weights, with_torch.weights)
    assert plain.histories == with_torch.histories


def test_a_worker_can_screen_before_it_imports_pytorch():
    code = "import sys, evosearch.training.trainer, evosearch.fits.data; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "numpy" in modules and "torch" not in modules

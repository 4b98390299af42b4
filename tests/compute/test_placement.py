"""Which device and precision a fit gets. No Ray is started."""

from contextlib import closing
from dataclasses import replace
from queue import SimpleQueue

import numpy as np
import pytest

from evosearch import GenomeClassifier
from evosearch.compute import inline
from evosearch.compute.devices import Device, DeviceLog, Proof
from evosearch.compute.job_queue import JobQueue, Order
from evosearch.errors import InputError
from evosearch.fits import Scheduler
from evosearch.fits.placement import device_for, suits_gpu
from evosearch.fits.results import Results
from evosearch.genomes import Genome
from evosearch.runs import Journal, RunFolder
from evosearch.training import hardware, trainer
from evosearch.training.job import Outcome
from tests import support

SMALL = support.GENOMES["mlp"]
LARGE = Genome(family="cnn", options={"spatial_filters": 128}, blocks=[{"filters": 128}])
NEW_CPU, OLD_CPU = Device("n", "cpu", "New chip", True), Device("n", "cpu", "Old chip", False)
GPU = Device("n", "cuda", "A card", True, "0")


@pytest.fixture(scope="module")
def study_data():
    return support.pair()


def test_only_networks_with_dear_steps_suit_a_gpu_whatever_their_budget(study_data):
    large = support.fit_of(study_data, LARGE)
    assert all(map(suits_gpu, (large, large.only([0]), replace(large, epochs=1))))
    frozen = dict.fromkeys(large.design.blueprints["target"].names, "frozen") | {"head": "solved"}
    on_cores = (
        support.fit_of(study_data, SMALL, epochs=1000),
        support.fit_of(study_data, Genome(family="linear", view="band-power")),
        support.fit_of(study_data, LARGE.changed(plan=frozen)).transferred(2),
    )
    assert not any(map(suits_gpu, on_cores))
    assert [device_for(fit, "auto") for fit in (large, on_cores[0])] == ["auto", "cpu"]


@pytest.mark.parametrize(("device", "message"), [("cuda", "but it broke"), ("gpu", "auto, cpu")])
def test_the_classifier_refuses_a_device_that_is_not_there(device, message, monkeypatch):
    monkeypatch.setattr(hardware, "gpu_problem", lambda: "it broke")
    with pytest.raises(InputError, match=message):
        GenomeClassifier(device=device).fit(np.eye(4), [0, 1, 0, 1])


def test_a_job_waits_for_its_kind_of_worker_until_the_last_gpu_is_gone(work):
    jobs, core, gpu = JobQueue(), SimpleQueue(), SimpleQueue()
    jobs.expect_gpus(True)

    def put(*keys):
        for key in keys:
            jobs.put(Order(key, replace(work[0], suits_gpu=key.startswith("large")), None))

    def taken(inbox):
        task, device = inbox.get_nowait()
        return task.key, device

    jobs.offer(core, False)
    jobs.offer(gpu, True)
    put("small 1", "small 2", "small 3", "large 1", "large 2")
    assert (taken(core), taken(gpu)) == (("small 1", "cpu"), ("small 2", "cpu"))
    jobs.offer(gpu, True)
    jobs.offer(core, False)
    assert (taken(core), taken(gpu)) == (("small 3", "cpu"), ("large 1", "cuda"))
    jobs.offer(core, False)
    assert core.empty()
    jobs.expect_gpus(False)
    assert taken(core) == ("large 2", "cpu")


def test_fits_that_wait_for_a_gpu_do_not_keep_others_from_the_cores(study_data, tmp_path):
    class BusyGpus:
        capacity, free, free_for_gpu = 4, 8, 0

        def submit(self, key, job, inputs):
            submitted.append(job.suits_gpu)

        def wait(self):
            return []

    submitted, executor, folder = [], BusyGpus(), RunFolder(tmp_path)
    with closing(Journal(folder.journal, lambda event: None, 0.0)) as journal:
        scheduler = Scheduler(study_data, Results(folder, journal), lambda: executor)
        scheduler.submit([support.fit_of(study_data, genome) for genome in (LARGE, SMALL)], print)
        for _ in range(3):
            scheduler.advance()
        assert submitted == [False]
        executor.free_for_gpu = 1
        scheduler.advance()
    assert submitted == [False, True]


def test_a_run_records_its_devices_and_never_returns_to_bf16(tmp_path, monkeypatch):
    def fit(job, inputs, device):
        used.append((device, job.recipe.precision))
        return Outcome(failure="It was not trained.", device=device)

    used, proofs = [], [Proof(NEW_CPU, GPU), Proof(OLD_CPU), Proof(NEW_CPU)]
    monkeypatch.setattr(trainer, "fit", fit)
    monkeypatch.setattr(inline, "prove_devices", lambda *_: proofs.pop(0))
    for epochs in (1, 2, 3):
        with support.session(tmp_path, "compute.device=auto") as run:
            run.scheduler.run(
                {g.family: support.fit_of(run.data, g, epochs) for g in (LARGE, SMALL)}
            )
    assert used == [("cuda", "bf16"), ("cpu", "bf16"), *[("cpu", "fp32")] * 4]
    for kind, field, values in (
        ("fit", "device", [device for device, _ in used]),
        ("precision", "precision", ["bf16", "fp32"]),
        ("device", "name", ["New chip", "A card", "Old chip", "New chip"]),
    ):
        assert [event[field] for event in support.events(tmp_path, kind)] == values
    assert "goes on in fp32" in support.events(tmp_path, "notice")[-1]["message"]


@pytest.mark.parametrize(("setting", "precision"), [("auto", "fp32"), ("cuda", "bf16")])
def test_bf16_needs_every_device_that_trains(setting, precision):
    log = DeviceLog(print)
    log.admit(Proof(OLD_CPU, GPU), setting)
    log.settle()
    assert log.precision == precision


def test_a_late_device_keeps_to_the_runs_precision_and_a_broken_gpu_ends_a_cuda_run():
    notices = []
    log = DeviceLog(notices.append)
    log.admit(Proof(NEW_CPU), "auto")
    log.settle()
    for _ in range(2):
        log.admit(Proof(OLD_CPU), "auto")
    (notice,) = notices
    assert (log.precision, "Old chip on n has to emulate" in notice) == ("bf16", True)
    with pytest.raises(InputError, match=r'on n it broke.*compute\.device = "cpu"'):
        log.admit(Proof(NEW_CPU, problem="it broke"), "cuda")

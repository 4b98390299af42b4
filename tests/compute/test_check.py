"""What `evosearch check` makes of a faulty device. test_ray_workers.py has a sound one."""

import json
import socket
from dataclasses import replace

from typer.testing import CliRunner

from evosearch.cli import app
from evosearch.compute.inline import InlineExecutor
from evosearch.training.job import Outcome


def test_each_kind_of_fault_fails_its_family_and_the_command(monkeypatch, tmp_path):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "a-secret")
    real, calls, done = InlineExecutor._fit, [], {}

    def faulty(executor, job, *rest):
        turn, family = divmod(len(calls), 6)
        calls.append(job)
        if family == 1:
            where = f"{socket.gethostname()} at 10.1.2.3, in /home/sam/study with a-secret"
            return Outcome(failure=f"{where}: out of memory")
        if family > 2:
            job = replace(
                job, recipe=replace(job.recipe, rates=tuple(r / 4 for r in job.recipe.rates))
            )
        outcome = done[family] = done.get(family) or real(executor, job, *rest)
        if (turn, family) == (2, 2):
            return replace(
                outcome, predictions=[{"best": p["best"] + 1e-6} for p in outcome.predictions]
            )
        return outcome

    monkeypatch.setattr(InlineExecutor, "_fit", faulty)
    settings = ["--set=compute.workers=0", "--set=compute.device=cpu", f"--out={tmp_path}/r.json"]
    result = CliRunner().invoke(app, ["check", *settings], catch_exceptions=False)
    linear, mlp, image, cnn, *others, verdict = result.stdout.splitlines()[2:]
    assert linear.endswith("0.0000  ok")
    assert mlp.endswith("a-secret: out of memory")
    assert image.endswith("FAILED: the same fit gave two results")
    assert "differ from the CPU's" in cnn and len(others) == 2
    assert all("differ from the CPU's" in line for line in others)
    assert (verdict, result.exit_code) == ("The check failed.", 1)
    assert {len(job.replicates) for job in calls} == {3}
    report = json.loads((tmp_path / "r.json").read_text())
    assert report["versions"]["torch"] and {fit["node"] for fit in report["fits"]} == {"node 1"}
    hidden = "node 1 at an address, in a path with a token: out of memory"
    assert report["fits"][1]["problem"] == hidden

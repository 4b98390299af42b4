"""The batch script's memory, and what it does at its time limit, with stand-ins for SLURM."""

import os
import subprocess
import sys

import pytest

from evosearch.compute.slurm import Allocation, batch_script

# It notes a fit if it is to make progress, has the job's shell signalled, and waits to be stopped.
PYTHON = """#!/bin/bash
trap 'kill $!; touch stopped; exit 143' TERM
[[ $PROGRESS ]] && echo '{"event":"fit"}' >> journal.jsonl
sleep 60 > /dev/null 2>&1 &
kill -s "$SIGNAL" $PPID
wait
"""


def directives(time="1:00:00", more=(), gpus=0):
    return Allocation(1, 8, gpus, time, more).directives("study")


@pytest.mark.parametrize(
    ("signal", "progress", "said"),
    [("USR1", "yes", "is requeued"), ("USR1", "", "longer --time"), ("TERM", "yes", "")],
)
def test_a_job_requeues_itself_only_at_its_time_limit_and_if_it_gets_on(
    tmp_path, monkeypatch, signal, progress, said
):
    tools = {"python": PYTHON, "scontrol": '#!/bin/sh\ntest -e stopped && echo "$@"\n'}
    for name, text in tools.items():
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    script = batch_script(tmp_path / "study.toml", tmp_path, Allocation(1, 1, 0, "9", ()))
    job = {"SLURM_JOB_NUM_NODES": "1", "SLURM_JOB_ID": "7", "SIGNAL": signal, "PROGRESS": progress}
    job["PATH"] = f"{tmp_path}:{os.environ['PATH']}"
    done = subprocess.run(["bash", "-c", script], env=job, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (143, "requeue 7\n" * (said == "is requeued"))
    assert said in done.stderr
    assert (tmp_path / "stopped").exists()


@pytest.mark.parametrize(
    ("time", "seconds"),
    [("4", [60]), ("2:40", [40]), ("0:02:00", [30]), ("0-1", [120]), ("0-0:04", [60]), ("0", [])],
)
def test_the_warning_comes_before_the_limit_in_any_of_its_forms(time, seconds):
    signals = [line for line in directives(time) if line.startswith("--signal")]
    assert signals == [f"--signal=B:USR1@{each}" for each in seconds]


@pytest.mark.parametrize(
    ("given", "asked"),
    [
        ({}, ["--mem=12G"]),
        ({"gpus": 2, "more": ["--mem-bind=local"]}, ["--mem=20G", "--mem-bind=local"]),
        ({"more": ["--mem-per-cpu=2G"]}, ["--mem-per-cpu=2G"]),
    ],
)
def test_memory_is_asked_for_unless_the_user_has(given, asked):
    assert [line for line in directives(**given) if line.startswith("--mem")] == asked

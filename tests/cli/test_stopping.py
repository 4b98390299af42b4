"""A signal can arrive inside any library."""

import subprocess
import sys

import pytest

PROGRAM = """
import signal, sys, time
from pydantic import BaseModel, model_serializer
from evosearch import cli

def interrupt(*_):
    signal.raise_signal(signal.{name})

class Serialised(BaseModel):
    dump = model_serializer(lambda self: interrupt())

class Finalised:
    __del__ = interrupt

def as_ray_does():
    try:
        interrupt()
    except SystemExit:
        sys.exit(1)

@cli.app.command()
def work():
    {work}
    for _ in range(3000):
        time.sleep(0.01)
    print("went on")

cli.main()
"""


@pytest.mark.parametrize(
    ("work", "name", "status"),
    [
        ("Serialised().model_dump_json()", "SIGINT", 130),
        ("Finalised()", "SIGINT", 130),
        ("as_ray_does()", "SIGTERM", 143),
    ],
)
def test_a_signal_ends_the_command_with_one_line_and_its_own_status(work, name, status):
    command = [sys.executable, "-c", PROGRAM.format(work=work, name=name), "work"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (status, "")
    assert done.stderr == "\nStopping. Finished work is kept: repeat the command to resume.\n"

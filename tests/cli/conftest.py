import signal
import sys

import pytest

from evosearch.cli import main


@pytest.fixture
def command(monkeypatch, capsys):
    """Run `evosearch` in this process, and give its exit status, output and errors."""
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["evosearch", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run

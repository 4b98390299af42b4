import logging
import warnings
from importlib.metadata import version

import pytest

import evosearch
from evosearch.api.messages import log_progress, warn
from evosearch.cli.messages import logger, show_messages, show_progress


def test_the_version_is_that_of_the_installed_package(command):
    assert command("--version") == (0, f"evosearch {version('evosearch')}\n", "")
    assert evosearch.__version__ == version("evosearch")


def test_messages_become_lines_and_the_logger_is_left_as_it_was(capsys):
    with pytest.warns(RuntimeWarning, match="a library's"), show_messages():
        logger.info("Searching...")
        log_progress("Searching", "3 fits", 1, 2)
        warn(["100 % of the windows are flat."])
        warnings.warn("a library's", RuntimeWarning, stacklevel=1)
    assert capsys.readouterr() == ("", "Searching...\nWarning: 100 % of the windows are flat.\n")
    assert (logger.handlers, logger.level) == ([], logging.NOTSET)


def test_a_terminal_gets_a_bar_for_the_present_task(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with show_progress():
        log_progress("Searching", "3 fits", 1, 2)
    assert "Searching: 3 fits" in capsys.readouterr().err

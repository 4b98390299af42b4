"""The run folder and its journal."""

from evosearch.runs.files import read_json, write_file, write_json
from evosearch.runs.folder import RunFolder
from evosearch.runs.journal import Event, Journal, Listener, read_events
from evosearch.runs.tables import read_table, write_table

__all__ = [
    "Event",
    "Journal",
    "Listener",
    "RunFolder",
    "read_events",
    "read_json",
    "read_table",
    "write_file",
    "write_json",
    "write_table",
]

"""One HTML page, and its figures, from a run folder alone."""

from evosearch.report.page import write_report

__all__ = ["write_report"]

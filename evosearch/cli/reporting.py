"""The command that draws a run's report."""

from typing import Annotated

import typer

from evosearch.cli.options import RunDir


def report(
    run: RunDir,
    pdf: Annotated[bool, typer.Option("--pdf", help="Write each figure as PDF too.")] = False,
) -> None:
    """Draw a run's report and figures again, finished or not."""
    from evosearch.report import write_report
    from evosearch.runs import RunFolder

    typer.echo(write_report(RunFolder.existing(run), pdf))

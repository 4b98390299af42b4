"""The command line. Each command imports the API when it runs, so that help is instant."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

from evosearch import __version__
from evosearch.cli import data, folders, inspection, live, machines, models, running
from evosearch.cli.messages import show_messages
from evosearch.cli.modules import with_modules
from evosearch.cli.stopping import stopping_at_signals
from evosearch.errors import InputError, RunError

app = typer.Typer(
    help="Evolutionary architecture search for transfer learning on biosignals.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    running.demo,
    machines.check,
    data.init,
    data.fetch,
    with_modules(inspection.inspect),
    inspection.features,
    with_modules(running.run),
    with_modules(running.search),
    with_modules(running.benchmark),
    with_modules(running.ablate),
    with_modules(running.adapt),
    with_modules(running.nested),
    with_modules(models.explain),
    with_modules(models.export),
    models.predict,
    live.live,
    with_modules(models.calibrate),
    folders.status,
    folders.report,
    folders.compare,
    folders.slurm,
    with_modules(folders.optuna),
):
    app.command()(command)


@app.callback(invoke_without_command=True)
def _before_command(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        print(f"evosearch {__version__}")
        raise typer.Exit
    context.with_resource(show_messages())


def main() -> None:
    """Exit with 2 on bad input, 1 on a run that cannot go on, and 128 + n on signal n."""
    # Imports make many objects and no garbage. So they are searched seldom, and not at exit.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label may lie outside the terminal's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with stopping_at_signals():
            app(prog_name="evosearch")
    except (InputError, RunError) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError as error:
        typer.echo(
            f"Error: The memory has run out{f' ({error})' if str(error) else ''}. Finished work is "
            "kept. Allow more memory or use less data, and repeat the command.",
            err=True,
        )
        sys.exit(1)

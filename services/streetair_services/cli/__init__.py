"""The ``streetair`` command. Each command imports what it needs when it runs, so that all start quickly."""

import os
import sys

import typer

from streetair.errors import InputError, UnavailableError

app = typer.Typer(
    help="Hourly NO2 maps of every street, from a few stations, the weather and traffic.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def main() -> None:
    try:
        app()
    except BrokenPipeError:
        # The reader has gone, as with `| head`. Keep Python from complaining as it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, UnavailableError, OSError) as error:
        print(f"streetair: {' '.join(str(error).split())}", file=sys.stderr)
        sys.exit(1)

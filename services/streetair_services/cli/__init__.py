"""The ``streetair`` command. Each command imports what it needs when it runs, so that all start quickly."""

import os
import sys
from collections.abc import Callable

import typer

from streetair.errors import InputError, UnavailableError
from streetair_services.cli import batch, creating, files, forecasting, operating, running, terminal

app = typer.Typer(
    help="Hourly air-pollution maps of every street, from a few stations, the weather and traffic.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
_PANELS: dict[str, dict[str, Callable[..., None]]] = {
    "Run a city": {"demo": running.demo, "up": running.up, "run": running.run},
    "Talk to a running city": {
        "subscribe": operating.subscribe,
        "train": operating.train,
        "models": operating.models,
        "dead-letters": operating.dead_letters,
    },
    "Work on files": {
        "map": batch.draw_map,
        "forecast": forecasting.forecast,
        "evaluate": batch.evaluate,
        "read": files.read,
        "extract": files.extract,
        "init": creating.init,
        "simulate": running.simulate,
    },
}
for panel, commands in _PANELS.items():
    for name, command in commands.items():
        app.command(name, rich_help_panel=panel)(command)


def main() -> None:
    try:
        app()
    except BrokenPipeError:
        # The reader has gone, as with `| head`. Keep Python from complaining as it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, UnavailableError, OSError) as error:
        print(f"streetair: {' '.join(str(error).split())}", file=sys.stderr)
        for note in getattr(error, "__notes__", ()):  # such as lines to paste
            print(terminal.plain(note), file=sys.stderr)
        sys.exit(1)

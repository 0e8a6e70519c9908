"""What commands print. Results go to standard output, and all else to standard error."""

import re
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from streetair.core.pollutants import NO2

if TYPE_CHECKING:
    from streetair.events.outputs import HourlyMap

# No markup: a station may well be called [bold].
console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def plain(text: str) -> str:
    """Text without control characters, so that users' text cannot drive the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def say(message: str) -> None:
    console.print(plain(message))


def progress() -> Progress:
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
    )
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    table = Table(box=None, pad_edge=False)
    for i, heading in enumerate(headings):
        table.add_column(plain(heading), justify="left" if i < text_columns else "right")
    for row in rows:
        table.add_row(*map(plain, row))
    Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 1000).print(
        table
    )


def summary(hourly: "HourlyMap") -> str:
    import numpy as np

    values = np.fromiter(hourly.street_values or hourly.values, float)
    values = np.sort(values[np.isfinite(values)])
    spread = (
        f"{values[0]:.0f}–{values[-1]:.0f} µg/m³, median {values[len(values) // 2]:.0f}"
        if len(values)
        else "no values"
    )
    parts = [
        f"{hourly.hour:%Y-%m-%dT%H:%MZ} r{hourly.revision}",
        *([hourly.pollutant] if hourly.pollutant != NO2.name else []),
        spread,
        f"{hourly.model}, {len(hourly.inputs.stations)} stations",
        *([f"no {', '.join(hourly.inputs.missing)}"] if hourly.inputs.missing else []),
        *(["simulated"] if hourly.simulated else []),
    ]
    return plain("  ".join(parts))

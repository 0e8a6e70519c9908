"""Writes a city folder's files, each whole or not at all: to `init`, a file that exists is a step done."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from streetair.core.arrays import Array
from streetair.core.hours import to_array
from streetair.core.readings import Kind, Readings
from streetair.core.spreadsheet import csv_bytes
from streetair.inputs.readers.plain_table import write_plain_table


@contextlib.contextmanager
def whole(path: Path) -> Iterator[Path]:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".partial-{path.name}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_rows(path: Path, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with whole(path) as partial:
        partial.write_bytes(csv_bytes([headings, *rows]))


def write_table(path: Path, kind: Kind, hours: Sequence[datetime], ids: Sequence[str], grid: Array) -> None:
    """A plain table from an (hour, place, column) grid."""
    hour, place = np.nonzero(np.isfinite(grid).any(axis=2))
    codes = np.array([""] if kind == "weather" else ids)
    with whole(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        write_plain_table(Readings(kind, to_array(hours)[hour], codes[place], grid[hour, place]), file)

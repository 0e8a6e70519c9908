"""A file's rows of trimmed cells, each with its line number, before its headings are known."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

import numpy as np

from streetair.core import limits
from streetair.core.arrays import Array
from streetair.core.config import FileSettings
from streetair.errors import InputError
from streetair.inputs.readers.column import Column

Row = tuple[int, list[str]]
HEADER_WITHIN_ROWS = 30
_SPACES = " \t\xa0\u200b\ufeff\u202f\0"


@dataclass(frozen=True, eq=False)
class CellGrid:
    """Rows may differ in length. Empty rows and comments are left out."""

    name: str
    settings: FileSettings
    texts: list[str]  # each distinct cell once; the first is the empty one
    codes: Array  # every cell's position in ``texts``, row after row
    starts: Array  # (n,) where each row begins in ``codes``
    widths: Array  # (n,)
    lines: Array  # (n,)
    delimiter: str = ""
    place: str = "line"  # what a row's number counts
    comments: tuple[list[str], ...] = ()  # those near the top, which may name the pollutant or the unit

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, position: int) -> list[str]:
        start = self.starts[position]
        return [self.texts[code] for code in self.codes[start : start + self.widths[position]].tolist()]

    @cached_property
    def head(self) -> list[list[str]]:
        """The rows in which headings are looked for."""
        return [self.row(position) for position in range(min(len(self), HEADER_WITHIN_ROWS))]

    def take(self, rows: Array | slice) -> "CellGrid":
        return replace(self, starts=self.starts[rows], widths=self.widths[rows], lines=self.lines[rows])

    def column(self, number: int) -> Column:
        """A row that is too short has an empty cell there."""
        codes = self.codes.take(self.starts + number, mode="clip") * (self.widths > number)
        return Column.picked(self.texts, codes)

    def count(self, is_counted: Array, first: int = 0) -> Array:
        """(n,) how many of each row's cells, from the column ``first`` on, have a text that is marked."""
        totals = np.zeros(len(self.codes) + 1, np.int32)
        np.cumsum(is_counted[self.codes], out=totals[1:])
        return np.asarray(
            totals[self.starts + self.widths] - totals[self.starts + np.minimum(self.widths, first)]
        )

    def filled(self, first: int = 0) -> Array:
        return self.count(np.arange(len(self.texts)) > 0, first)


class GridBuilder:
    def __init__(self) -> None:
        self._numbers: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
        self._codes, self._widths, self._lines = array("i"), array("i"), array("i")

    def add(self, line: int, cells: Sequence[str]) -> None:
        if cells:
            self.add_many([line], [len(cells)], cells)

    def add_many(self, lines: Iterable[int], widths: Iterable[int], cells: Iterable[str]) -> None:
        """``cells`` are those of all the rows, end to end."""
        self._lines.extend(lines)
        self._widths.extend(widths)
        self._codes.extend(map(self._numbers.__getitem__, cells))

    def grid(self, name: str, settings: FileSettings, delimiter: str = "", place: str = "line") -> CellGrid:
        trimmed = Column.of(text.strip(_SPACES) for text in self._numbers)
        codes, widths, lines = (np.array(a, np.int32) for a in (self._codes, self._widths, self._lines))
        self._numbers, self._codes = {}, array("i")
        codes = trimmed.codes[codes]
        starts = np.cumsum(widths, dtype=np.int32) - widths
        grid = CellGrid(name, settings, trimmed.texts, codes, starts, widths, lines, delimiter, place)
        is_comment = grid.column(0).where(lambda text: text.startswith("# "))
        comments = tuple(map(grid.row, np.flatnonzero(is_comment[:HEADER_WITHIN_ROWS]).tolist()))
        grid = replace(grid.take((grid.filled() > 0) & ~is_comment), comments=comments)
        if not len(grid):
            raise InputError("it is empty; give it a row of headings and its data, or remove it")
        if not codes[grid.starts].any():  # a table need not start in the first column
            filled = np.flatnonzero(codes)
            margin = int((filled[np.searchsorted(filled, grid.starts)] - grid.starts).min())
            grid = replace(grid, starts=grid.starts + margin, widths=grid.widths - margin)
        # Short rows are padded to the headings' width, so that counts too.
        check_size(len(grid), len(grid) * int(grid.widths[:HEADER_WITHIN_ROWS].max()))
        return grid


def check_size(lines: int, cells: int) -> None:
    if lines > limits.TABLE_LINES or cells > limits.TABLE_CELLS:
        raise InputError(
            f"over {limits.TABLE_LINES:,} lines or {limits.TABLE_CELLS:,} cells; split it, by year or by month"
        )

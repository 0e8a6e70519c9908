"""A grid whose headings have been found: columns by name, and the record of rows left out."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from streetair.core.arrays import Array
from streetair.core.config import FileSettings
from streetair.errors import InputError
from streetair.inputs.readers.grid import HEADER_WITHIN_ROWS, CellGrid, Row


def plain(text: str) -> str:
    """Lower case, with no accents or punctuation: ``Date de début`` gives ``date_de_debut``."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", "_", letters.casefold()).strip("_")


def split_heading(heading: str) -> tuple[str, str]:
    """``Wind speed (km/h)`` gives ``wind_speed`` and ``km/h``."""
    match = re.fullmatch(r"([^(（\[]+)[(（\[]([^)）\]]*)[)）\]]\W*", heading[:200])
    return (plain(match[1]), match[2].strip()) if match else (plain(heading[:200]), "")


def find_headings(grid: CellGrid, *required: str) -> "Sheet | None":
    """The sheet under the first row that has all these headings."""
    for position, (_, cells) in enumerate(grid.rows[:HEADER_WITHIN_ROWS]):
        if set(required) <= {split_heading(cell)[0] for cell in cells}:
            return Sheet.under(grid, position)
    return None


@dataclass
class Sheet:
    name: str
    settings: FileSettings
    headings: list[str]
    rows: list[Row]
    delimiter: str = ""
    heading_line: int = 1
    place: str = "line"  # what a row's number counts
    problems: list[tuple[int, str]] = field(default_factory=list)

    @classmethod
    def under(cls, grid: CellGrid, position: int, skip: int = 0) -> "Sheet":
        """The rows below the headings at ``position`` and ``skip`` further rows of header."""
        heading_line, headings = grid.rows[position]
        width = max(i for i, heading in enumerate(headings) if heading) + 1
        sheet = cls(grid.name, grid.settings, headings[:width], [], grid.delimiter, heading_line)
        body = grid.rows[position + 1 + skip :]
        # Where nearly all rows are whole, a short one has lost a cell and the others may have shifted.
        whole = bool(grid.delimiter) and sum(len(cells) >= width for _, cells in body) > 0.9 * len(body)
        for row in body:
            line, cells = row
            if cells == headings:  # two files, joined
                continue
            if len(cells) == width:
                sheet.rows.append(row)
            elif any(cells[width:]) or (whole and len(cells) < width - 1):
                sheet.problems.append((line, f"{len(cells)} cells under {width} headings"))
            else:
                sheet.rows.append((line, cells + [""] * (width - len(cells))))
        return sheet

    @classmethod
    def of_records(
        cls, name: str, settings: FileSettings, headings: Sequence[str], records: Iterable[Sequence[object]]
    ) -> "Sheet":
        """A sheet of values taken from JSON, so that they pass the same checks as a table's."""
        rows = [(n, ["" if v is None else str(v) for v in record]) for n, record in enumerate(records, 1)]
        return cls(name, settings, list(headings), rows, place="result")

    def find(self, *names: str) -> int | None:
        """The column under the first of these names that is there."""
        known = [split_heading(heading)[0] for heading in self.headings]
        for name in names:
            if known.count(name) > 1:
                raise InputError(f"line {self.heading_line}: two columns are named {name}; remove one")
            if name in known:
                return known.index(name)
        return None

    def need(self, *names: str) -> int:
        column = self.find(*names)
        if column is None:
            found = ", ".join(heading[:30] for heading in self.headings[:12])
            raise InputError(
                f"line {self.heading_line}: no column {names[0]!r} among {found}; add or rename it"
            )
        return column

    def cells(self, column: int | None) -> list[str]:
        return [""] * len(self.rows) if column is None else [cells[column] for _, cells in self.rows]

    def codes(self, column: int | None, numeric: bool = False) -> list[str]:
        """Ids, or hours of the day. A column of whole numbers with a gap in it is often saved as 376.0.

        ``numeric``: the format's ids are all whole numbers, so that 4,264 can only be 4264.
        """
        cells = self.cells(column)
        number = r"(\d+|\d{1,3}(?:[.,'\s]\d{3})+)(?:[.,]00?)?" if numeric else r"(\d+)[.,]00?"
        whole = {c: re.sub(r"\D", "", match[1]) for c in set(cells) if (match := re.fullmatch(number, c))}
        return [whole.get(cell, cell) for cell in cells]

    def unit(self, column: int) -> str:
        return split_heading(self.headings[column])[1]

    def keep(self, wanted: Iterable[bool]) -> None:
        self.rows = [row for row, keep in zip(self.rows, wanted, strict=True) if keep]

    def where(self, row: int) -> str:
        return f"{self.place} {self.rows[row][0]}"

    def report(self, bad: Array, cells: Sequence[str], why: str) -> None:
        self.problems += [(self.rows[i][0], f"{cells[i][:40]!r} {why}") for i in np.flatnonzero(bad).tolist()]

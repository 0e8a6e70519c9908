"""A grid whose headings have been found: columns by name, and the record of rows left out."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from streetair.core.arrays import Array
from streetair.core.config import FileSettings
from streetair.errors import InputError
from streetair.inputs.readers.column import Column
from streetair.inputs.readers.grid import CellGrid

MOST_REPORTS = 10_000  # of one kind, so that a file of bad rows costs no more than a good one


def plain(text: str) -> str:
    """Lower case, with no accents or punctuation: ``Date de début`` gives ``date_de_debut``."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", "_", letters.casefold()).strip("_")


def split_heading(heading: str) -> tuple[str, str]:
    """``Wind speed (km/h)`` gives ``wind_speed`` and ``km/h``."""
    return _split(heading[:200])


@lru_cache(4096)
def _split(heading: str) -> tuple[str, str]:
    match = re.fullmatch(r"([^(（\[]+)[(（\[]([^)）\]]*)[)）\]]\W*", heading)
    return (plain(match[1]), match[2].strip()) if match else (plain(heading), "")


def find_headings(grid: CellGrid, *required: str) -> "Sheet | None":
    """The sheet under the first row that has all these headings."""
    for position, cells in enumerate(grid.head):
        if set(required) <= {split_heading(cell)[0] for cell in cells}:
            return Sheet.under(grid, position)
    return None


@dataclass
class Sheet:
    name: str
    settings: FileSettings
    headings: list[str]
    columns: list[Column]
    lines: Array
    heading_line: int = 1
    place: str = "line"  # what a row's number counts
    titles: list[list[str]] = field(default_factory=list)  # comments, and the rows above the headings
    stations: dict[int, str] = field(default_factory=dict)  # by column, where a format names one for each
    problems: list[tuple[int, str]] = field(default_factory=list)  # what could not be read, by line
    notes: list[tuple[int, str]] = field(default_factory=list)  # what was read, but is worth a warning

    @classmethod
    def under(cls, grid: CellGrid, position: int, skip: int = 0) -> "Sheet":
        """The rows below the headings at ``position`` and ``skip`` further rows of header."""
        headings = grid.row(position)
        sheet = cls._of(grid.take(slice(position + 1 + skip, None)), headings)
        sheet.heading_line, sheet.titles = int(grid.lines[position]), [*grid.comments, *grid.head[:position]]
        return sheet

    @classmethod
    def with_no_headings(cls, grid: CellGrid, headings: Sequence[str]) -> "Sheet":
        return cls._of(grid, list(headings))

    @classmethod
    def _of(cls, body: CellGrid, headings: list[str]) -> "Sheet":
        width = max(i for i, heading in enumerate(headings) if heading) + 1
        sheet = cls(body.name, body.settings, headings[:width], [], body.lines, place=body.place)
        body = body.take(sheet._own_rows(body))
        # Where nearly all rows are whole, a short one has lost a cell and the others may have shifted.
        whole = bool(body.delimiter) and (body.widths >= width).sum() > 0.9 * len(body)
        is_ragged = whole & (body.widths < width - 1)
        if (body.widths > width).any():
            is_ragged |= body.filled(width) > 0
        ragged = body.take(np.flatnonzero(is_ragged)[:MOST_REPORTS])
        sheet.problems += [
            (line, f"{count} cells under {width} headings")
            for line, count in zip(ragged.lines.tolist(), ragged.widths.tolist(), strict=True)
        ]
        body = body.take(~is_ragged)
        sheet.columns, sheet.lines = [body.column(number) for number in range(width)], body.lines
        return sheet

    def _own_rows(self, body: CellGrid) -> Array:
        """Files are often joined. The same headings again are passed over, and other ones start another table."""
        first = next(filter(None, self.headings))
        is_own = np.ones(len(body), dtype=bool)
        candidates = body.count(np.array([text == first for text in body.texts])) > 0
        if candidates.sum() > MOST_REPORTS:  # the word is also a value
            candidates &= body.count(np.array([text[:1].isdigit() for text in body.texts])) == 0
        foreign_from = None
        for position in np.flatnonzero(candidates)[:MOST_REPORTS].tolist():
            cells = body.row(position)
            is_same = cells[: len(self.headings)] == self.headings and not any(cells[len(self.headings) :])
            if not is_same and (any(cell[:1].isdigit() for cell in cells) or sum(map(bool, cells)) < 2):
                continue
            is_own[position if foreign_from is None else foreign_from : position + 1] = False
            foreign_from = None if is_same else position
            if not is_same:
                why = "a table with other headings starts here, and is left out; save it as a file of its own"
                self.problems.append((int(body.lines[position]), why))
        is_own[len(body) if foreign_from is None else foreign_from :] = False
        return is_own

    @classmethod
    def of_records(
        cls, name: str, settings: FileSettings, headings: Sequence[str], records: Iterable[Sequence[object]]
    ) -> "Sheet":
        """A sheet of values taken from JSON, so that they pass the same checks as a table's."""
        rows = [["" if value is None else str(value) for value in record] for record in records]
        columns = [Column.of(row[number] for row in rows) for number in range(len(headings))]
        return cls(name, settings, list(headings), columns, np.arange(1, len(rows) + 1), place="result")

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def names(self) -> list[str]:
        """The headings in plain form, without their units."""
        return [split_heading(heading)[0] for heading in self.headings]

    def find(self, *names: str) -> int | None:
        """The column under the first of these names that is there."""
        known = self.names
        for name in names:
            if known.count(name) > 1:
                raise InputError(f"line {self.heading_line}: two columns are named {name}; remove one")
            if name in known:
                return known.index(name)
        return None

    def find_typed(self, heading: str) -> int | None:
        """The column that a user means by this heading."""
        for spelling in (str.strip, plain):
            if found := [i for i, own in enumerate(self.headings) if spelling(own) == spelling(heading)]:
                return found[0]
        return self.find(plain(heading))

    def need(self, *names: str) -> int:
        column = self.find(*names)
        if column is None:
            raise InputError(f"{self.lacks(names[0])}; add or rename it")
        return column

    def lacks(self, name: str) -> str:
        found = ", ".join(heading[:30] for heading in self.headings[:12])
        return f"line {self.heading_line}: no column {name!r} among {found}"

    def cells(self, column: int | None) -> Column:
        return Column.constant("", len(self)) if column is None else self.columns[column]

    def codes(self, column: int | None, numeric: bool = False) -> Column:
        """Ids, flags or hours of the day. A column of whole numbers with a gap in it is often saved as 376.0.

        ``numeric``: the format's ids are all whole numbers, so that 4,264 can only be 4264.
        """
        number = r"(\d+|\d{1,3}(?:[.,'\s]\d{3})+)(?:[.,]00?)?" if numeric else r"(-?\d+)[.,]00?"
        return self.cells(column).rewritten(
            lambda cell: re.sub(r"[^-\d]", "", match[1]) if (match := re.fullmatch(number, cell)) else cell
        )

    def unit(self, column: int) -> str:
        return split_heading(self.headings[column])[1]

    def put(self, heading: str, cells: Column) -> None:
        """Add a column that a format works out from its others, in place of any of that name."""
        if (column := self.find(split_heading(heading)[0])) is None:
            self.headings.append(heading)
            self.columns.append(cells)
        else:
            self.headings[column], self.columns[column] = heading, cells

    def keep(self, rows: Array) -> None:
        if not rows.all():
            self.columns, self.lines = [column.take(rows) for column in self.columns], self.lines[rows]

    def where(self, row: int) -> str:
        return f"{self.place} {self.lines[row % len(self)]}"

    def warn(self, why: str) -> None:
        self.notes.append((self.heading_line, why))

    def report(self, bad: Array, cells: Column | None, why: str, is_readable: bool = False) -> None:
        """Note why these rows are left out. ``is_readable``: they are sound, so they cannot make the file an error.

        Where each station has a column, ``bad`` and ``cells`` may hold the rows once for each, end to end.
        """
        rows = np.flatnonzero(bad)
        lines = self.lines[rows[: MOST_REPORTS + 1] % max(len(self), 1)].tolist()
        whys = [
            why if cells is None else f"{cells[row][:40]!r} {why}"
            for row in rows[: MOST_REPORTS + 1].tolist()
        ]
        if len(rows) > MOST_REPORTS + 1:
            whys[-1] += f"; so it is with {len(rows) - len(whys):,} more rows"
        (self.notes if is_readable else self.problems).extend(zip(lines, whys, strict=True))

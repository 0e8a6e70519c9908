"""From CSV or xlsx to rows of trimmed cells, each with its line number."""

import csv
import io
import re
import zipfile
from collections import Counter
from dataclasses import dataclass
from datetime import date, time

from streetair.core import limits
from streetair.core.config import FileSettings
from streetair.errors import InputError
from streetair.inputs.readers import text

Row = tuple[int, list[str]]
HEADER_WITHIN_ROWS = 30
_DELIMITERS = "\t;|,"  # the comma loses a tie, since it is also a decimal mark


@dataclass(frozen=True)
class CellGrid:
    name: str
    settings: FileSettings
    rows: list[Row]  # empty rows and comments are left out
    delimiter: str = ""


def read_grid(data: bytes, name: str, settings: FileSettings) -> CellGrid:
    if data[:4] == b"PK\x03\x04":
        rows, delimiter = _workbook_rows(data), ""
    elif data[:4] == b"\xd0\xcf\x11\xe0":
        raise InputError("an old .xls workbook; save it as xlsx or CSV")
    else:
        content = text.decode(data, settings)
        _check_size(max(map(content.count, "\r\n")), max(map(content.count, _DELIMITERS)))
        lines = re.split(r"\r\n|\n|\r", content)
        delimiter = _delimiter(lines)
        rows = _csv_rows(lines, delimiter)
    for _, cells in rows:  # in place: a second copy of a long table keeps the garbage collector busy
        cells[:] = [cell.strip(" \t\xa0\u200b\ufeff\u202f\0") for cell in cells]
    rows = [row for row in rows if any(row[1]) and not row[1][0].startswith("# ")]
    if not rows:
        raise InputError("it is empty; give it a row of headings and its data, or remove it")
    # A table need not start in the first column.
    if not any(cells[0] for _, cells in rows):
        margin = min(next(i for i, cell in enumerate(cells) if cell) for _, cells in rows)
        rows = [(line, cells[margin:]) for line, cells in rows]
    # Short rows are padded to the headings' width, so that counts too.
    _check_size(len(rows), len(rows) * max(len(cells) for _, cells in rows[:HEADER_WITHIN_ROWS]))
    return CellGrid(name, settings, rows, delimiter)


def _check_size(lines: int, cells: int) -> None:
    if lines > limits.TABLE_LINES or cells > limits.TABLE_CELLS:
        raise InputError(
            f"over {limits.TABLE_LINES:,} lines or {limits.TABLE_CELLS:,} cells; split it, by year or by month"
        )


def _delimiter(lines: list[str]) -> str:
    """The one that cuts the most lines into the same number of cells."""
    sample = [re.sub(r'"[^"]*"', "", line) for line in lines[:200] if line.strip()]

    def agreement(delimiter: str) -> int:
        widths = Counter(line.count(delimiter) for line in sample if delimiter in line)
        return max(widths.values(), default=0)

    best = max(map(agreement, _DELIMITERS))
    return next(delimiter for delimiter in _DELIMITERS if agreement(delimiter) >= 0.6 * best)


def _csv_rows(lines: list[str], delimiter: str) -> list[Row]:
    rows = []
    number = 0
    while number < len(lines):
        first, line = number + 1, lines[number]
        number += 1
        if '"' not in line:
            rows.append((first, line.split(delimiter)))
            continue
        # A quoted cell may run over a few lines, but a stray quote must not swallow the rows after it.
        for extra in range(1, 4) if line.count('"') % 2 else ():
            rest = "\n".join(lines[number : number + extra])
            if rest.count('"') % 2 and delimiter not in rest.partition('"')[0]:
                line, number = f"{line}\n{rest}", number + extra
                break
        try:
            rows.append((first, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))))
        except csv.Error:
            rows.append((first, line.split(delimiter)))
    return rows


def _workbook_rows(data: bytes) -> list[Row]:
    import openpyxl

    try:
        if (
            sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > limits.TABLE_BYTES
        ):
            raise InputError(text.TOO_LARGE)
        sheets, cells = [], 0
        for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # a declared size may be wrong, or huge
            rows = []
            for number, row in enumerate(sheet.values, 1):
                cells += len(row)
                _check_size(number, cells)
                if row:
                    rows.append((number, [_cell(value) for value in row]))
            sheets.append((sheet.title, rows))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"not a readable xlsx workbook ({error}); save it again, or as CSV") from None
    tables = [(title, rows) for title, rows in sheets if sum(sum(map(bool, r)) > 1 for _, r in rows) > 1]
    if len(tables) > 1:
        raise InputError(f"sheets {tables[0][0]!r} and {tables[1][0]!r} both hold tables; save one per file")
    return tables[0][1] if tables else []


def _cell(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        # Four decimals at least, so that 1.234 is never mistaken for a thousand and more.
        return str(int(value)) if value.is_integer() else f"{value:.9f}"
    return "" if value is None else str(value)

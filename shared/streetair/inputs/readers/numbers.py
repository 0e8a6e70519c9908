"""Numbers, however they are spelt."""

import math
import re

import numpy as np

from streetair.core.arrays import Array
from streetair.errors import InputError
from streetair.inputs.readers.column import Column
from streetair.inputs.readers.sheet import Sheet

_MISSING = {
    "", "-", "--", "–", "—", ".", "?", "n/d", "nd", "n.d.", "n/a", "na", "#n/a", "nan", "null", "none", "mq",
    "no data", "nodata",
}  # fmt: skip
_PLACEHOLDERS = {-99.0, -99.9, -999.0, -999.9, -9999.0}
_SIMPLE = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?\d{1,3}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
# 1,234: a thousand and more, or one and a bit.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_TIDY = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "’": "'"})
_TIDY |= {wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}  # full-width forms


def read_numbers(sheet: Sheet, cells: Column, thousands: bool = False) -> Array:
    """NaN where a value is missing or unreadable. ``thousands``: values may be that large."""
    decimal = None
    if thousands and (doubtful := cells.where(lambda cell: _EITHER.fullmatch(_tidy(cell)))).any():
        decimal = _decimal_mark(sheet, int(doubtful.argmax()), cells)
    # Infinity, which is never a value, marks a cell that is no number.
    numbers = cells.map(lambda cell: math.inf if (value := _number(_tidy(cell), decimal)) is None else value)
    sheet.report(unreadable := np.isinf(numbers), cells, "is not a number")
    numbers[unreadable] = np.nan
    return numbers


def holds_numbers(cells: Column) -> bool:
    """Whether most of a column's different cells are numbers, or stand for none."""
    sample = cells.texts[:200]
    return sum(_number(_tidy(cell), None) is not None for cell in sample) >= 0.8 * len(sample)


def _tidy(cell: str) -> str:
    return cell.translate(_TIDY).lower().lstrip("'")


def lone_number(cell: str) -> float | None:
    """A number with no column around it. NaN if it is missing; None if it is unreadable, or in doubt."""
    text = cell.translate(_TIDY).strip().lower()
    return None if _EITHER.fullmatch(text) else _number(text, None)


def _number(text: str, decimal: str | None) -> float | None:
    if text in _MISSING:
        return math.nan
    if len(text) > 40:
        return None
    either = _EITHER.fullmatch(text)
    is_thousands = either is not None and decimal not in (None, either[1])
    if is_thousands or not _SIMPLE.fullmatch(text):
        grouped = _GROUPED.fullmatch(text)
        if grouped is None:
            return None
        text = text.replace(grouped[1], "")
    value = float(text.replace(",", "."))
    if not math.isfinite(value):
        return None
    return math.nan if value in _PLACEHOLDERS else value


def _decimal_mark(sheet: Sheet, row: int, cells: Column) -> str:
    """The mark that the settings name, or that the rest of the file shows."""
    if sheet.settings.decimal:
        return sheet.settings.decimal
    if sheet.place != "line":
        return "."
    shown = {
        match[1]
        for column in sheet.columns
        for cell in column.texts[:5000]
        if len(cell) <= 40
        and (match := re.fullmatch(r"-?[\d., ]*\d([.,])(\d{1,2}|\d{4,})", cell))
        and cell.count(match[1]) == 1
    }
    if len(shown) == 1:
        return str(shown.pop())
    raise InputError(
        f"{sheet.where(row)}: {cells[row]!r} may have a decimal mark or a thousands mark; "
        'set decimal = "." or "," (--decimal)'
    )

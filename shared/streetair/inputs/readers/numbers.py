"""Numbers, however they are spelt."""

import math
import re

import numpy as np

from streetair.core.arrays import Array
from streetair.errors import InputError
from streetair.inputs.readers.sheet import Sheet

_MISSING = {
    "",
    "-",
    "--",
    "–",
    "—",
    ".",
    "?",
    "n/d",
    "nd",
    "n.d.",
    "n/a",
    "na",
    "#n/a",
    "nan",
    "null",
    "none",
    "mq",
}
_PLACEHOLDERS = {-99.0, -99.9, -999.0, -999.9, -9999.0}
_SIMPLE = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?\d{1,3}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
# 1,234: a thousand and more, or one and a bit.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_TIDY = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "’": "'"})
_TIDY |= {wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}  # full-width forms


def read_numbers(sheet: Sheet, column: int | None, thousands: bool = False) -> Array:
    """One column; NaN where a value is missing or unreadable. ``thousands``: values may be that large."""
    cells = sheet.cells(column)
    tidy = {cell: cell.translate(_TIDY).lower().lstrip("'") for cell in set(cells)}
    decimal = None
    if thousands and (doubtful := {cell for cell, text in tidy.items() if _EITHER.fullmatch(text)}):
        decimal = _decimal_mark(sheet, next(i for i, cell in enumerate(cells) if cell in doubtful), cells)
    parsed = {cell: _number(text, decimal) for cell, text in tidy.items()}
    if unreadable := {cell for cell, value in parsed.items() if value is None}:
        sheet.report(np.array([cell in unreadable for cell in cells]), cells, "is not a number")
    return np.array([parsed[cell] for cell in cells], dtype=float)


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


def _decimal_mark(sheet: Sheet, row: int, cells: list[str]) -> str:
    """The mark that the settings name, or that the rest of the file shows."""
    if sheet.settings.decimal:
        return sheet.settings.decimal
    if sheet.place != "line":
        return "."
    shown = {
        match[1]
        for _, others in sheet.rows[:5000]
        for cell in others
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

"""CSV files that a spreadsheet shows as they are meant: with their accents, and with no text run as a formula."""

import csv
import io
from collections.abc import Iterable

_FORMULA_STARTS = ("=", "+", "-", "@")


def as_text(cell: str) -> str:
    bare = cell.lstrip("'")  # text that only looks escaped is escaped too, so that it comes back unchanged
    risky = bare.lstrip().startswith(_FORMULA_STARTS) or bare.startswith(("\t", "\r"))
    return f"'{cell}" if risky else cell


def from_text(cell: str) -> str:
    """Undo ``as_text``."""
    return cell[1:] if cell[:1] == "'" and as_text(cell[1:]) == cell else cell


def csv_bytes(rows: Iterable[Iterable[object]], line_end: str = "\n") -> bytes:
    """UTF-8. Excel knows that only by a byte order mark, which is added where plain ASCII would not do."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator=line_end).writerows(
        [as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    text = buffer.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")

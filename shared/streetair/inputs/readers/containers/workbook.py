"""An xlsx workbook with one sheet of data."""

import io
import zipfile
from datetime import date, time

from streetair.core import limits
from streetair.core.config import FileSettings
from streetair.errors import InputError
from streetair.inputs.readers import text
from streetair.inputs.readers.grid import CellGrid, GridBuilder, check_size


def read(data: bytes, name: str, settings: FileSettings) -> CellGrid:
    try:
        sheets = _sheets(data)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"not a readable xlsx workbook or zip ({error}); save it again, or as CSV") from None
    tables = [title for title, (_, full_rows) in sheets.items() if full_rows > 1]
    if len(tables) > 1:
        raise InputError(f"sheets {tables[0]!r} and {tables[1]!r} both hold tables; save one per file")
    builder, _ = max(sheets.values(), key=lambda sheet: sheet[1], default=(GridBuilder(), 0))
    return builder.grid(name, settings)


def _sheets(data: bytes) -> dict[str, tuple[GridBuilder, int]]:
    """By title: each sheet's cells, and how many of its rows fill more than one."""
    import openpyxl

    if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()) > limits.TABLE_BYTES:
        raise InputError(text.TOO_LARGE)
    sheets, cell_count = {}, 0
    for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # a declared size may be wrong, or huge
        builder, full_rows = GridBuilder(), 0
        for number, row in enumerate(sheet.values, 1):
            cell_count += len(row)
            check_size(number, cell_count)
            builder.add(number, cells := [_cell(value) for value in row])
            full_rows += sum(map(bool, cells)) > 1
        sheets[sheet.title] = builder, full_rows
    return sheets


def _cell(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        # Four decimals at least, so that 1.234 is never mistaken for a thousand and more.
        return str(int(value)) if value.is_integer() else f"{value:.9f}"
    return "" if value is None else str(value)

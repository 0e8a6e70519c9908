"""From the bytes of a CSV, xlsx or Parquet file to its grid of cells."""

from streetair.core.config import FileSettings
from streetair.errors import InputError
from streetair.inputs.readers.containers import delimited, parquet, workbook
from streetair.inputs.readers.grid import CellGrid


def read_grid(data: bytes, name: str, settings: FileSettings) -> CellGrid:
    if data[:4] == b"\xd0\xcf\x11\xe0":
        raise InputError("an old .xls workbook; save it as xlsx or CSV")
    container = {b"PK\x03\x04": workbook, b"PAR1": parquet}.get(data[:4], delimited)
    grid: CellGrid = container.read(data, name, settings)
    return grid

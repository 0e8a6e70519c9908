"""Reads ``withdrawn.csv``, in which the operator lists the readings that must not be used."""

from pathlib import Path

from streetair.core.city.places import Places
from streetair.core.config import FileSettings
from streetair.core.hours import parse_hour, parse_last_hour
from streetair.core.readings import Withdrawal
from streetair.errors import InputError
from streetair.inputs.readers import text
from streetair.inputs.readers.grid import read_grid
from streetair.inputs.readers.sheet import Sheet, find_headings


def read_withdrawals(path: Path, stations: Places, settings: FileSettings) -> list[Withdrawal]:
    """``from`` and ``to`` are hours or UTC days, both included. Any bad row refuses the whole file."""
    data = text.load(path)
    try:
        grid = read_grid(text.decompress(data), str(path), settings)
        sheet = find_headings(grid, "station") or Sheet.under(grid, 0)
        columns = (
            sheet.codes(sheet.need("station")),
            sheet.cells(sheet.need("from")),
            sheet.cells(sheet.need("to")),
        )
        if sheet.problems:
            line, why = min(sheet.problems)
            raise InputError(f"line {line}: {why}; mend that row")
        rows = enumerate(zip(*columns, strict=True))
        return [_withdrawal(sheet.where(row), stations, *cells) for row, cells in rows if any(cells)]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _withdrawal(where: str, stations: Places, code: str, first: str, last: str) -> Withdrawal:
    if (number := stations.by_code().get(code.casefold())) is None:
        raise InputError(f"{where}: stations.csv has no station {code!r}; mend or remove that row")
    try:
        found = Withdrawal(stations.ids[number], parse_hour(first), parse_last_hour(last))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    if found.last < found.first:
        raise InputError(f"{where}: it ends before it starts; swap from and to")
    return found

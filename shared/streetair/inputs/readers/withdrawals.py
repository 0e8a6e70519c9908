"""Reads ``withdrawn.csv``, in which the operator lists the readings that must not be used."""

from collections.abc import Callable
from pathlib import Path

from streetair.core.city.places import Places
from streetair.core.config import FileSettings
from streetair.core.hours import parse_hour, parse_last_hour
from streetair.core.pollutants import pollutant_named
from streetair.core.readings import Withdrawal
from streetair.errors import InputError
from streetair.inputs.readers import text
from streetair.inputs.readers.containers import read_grid
from streetair.inputs.readers.sheet import Sheet, find_headings


def read_withdrawals(
    path: Path, stations: Places, settings: FileSettings, warn: Callable[[str], object]
) -> list[Withdrawal]:
    """``from`` and ``to`` are hours or UTC days, both included. A row with no ``pollutant`` is for all of them.

    A bad row refuses the whole file. A row of an unknown station does not, since stations are removed.
    """
    data = text.load(path)
    try:
        grid = read_grid(text.decompress(data), str(path), settings)
        if (sheet := find_headings(grid, "station")) is None:
            sheet = Sheet.under(grid, 0)
        columns = (
            sheet.codes(sheet.need("station")),
            sheet.cells(sheet.need("from")),
            sheet.cells(sheet.need("to")),
            sheet.cells(sheet.find("pollutant")),
        )
        if sheet.problems:
            line, why = min(sheet.problems)
            raise InputError(f"line {line}: {why}; mend that row")
        found = []
        for row, (code, first, last, pollutant) in enumerate(zip(*columns, strict=True)):
            if (number := stations.find(code)) is not None:
                found.append(_withdrawal(sheet.where(row), stations.ids[number], first, last, pollutant))
            elif code or first or last:
                warn(
                    f"{path}: {sheet.where(row)}: stations.csv has no station {code!r}; mend or remove that row"
                )
        return found
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _withdrawal(where: str, station: str, first: str, last: str, pollutant: str) -> Withdrawal:
    try:
        found = Withdrawal(
            station,
            parse_hour(first),
            parse_last_hour(last),
            pollutant_named(pollutant).key if pollutant else None,
        )
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    if found.last < found.first:
        raise InputError(f"{where}: it ends before it starts; swap from and to")
    return found

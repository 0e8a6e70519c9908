"""France's national files: LCSQA's real-time E2 files and Geod'air's exports."""

import numpy as np

from streetair.core.pollutants import Pollutant
from streetair.core.readings import Readings
from streetair.errors import InputError, OtherPollutantError
from streetair.inputs.readers.assembly import Format, assemble
from streetair.inputs.readers.grid import CellGrid
from streetair.inputs.readers.numbers import read_numbers
from streetair.inputs.readers.sheet import Sheet, find_headings, plain
from streetair.inputs.readers.times import read_times
from streetair.inputs.readers.units import read_quantity

CREDIT = "LCSQA (Licence Ouverte 2.0)"

# The mainland reports in UTC and the overseas regions in local time. A zone's code starts with its region.
_OVERSEAS_OFFSET_H = {"FR01": -4, "FR02": -4, "FR03": -3, "FR04": 4, "FR06": 3}


def read(grid: CellGrid, pollutant: Pollutant) -> Readings | None:
    sheet = find_headings(grid, "date_de_debut", "polluant")
    if sheet is None:
        return None
    pollutants = [cell.upper() for cell in sheet.cells(sheet.need("polluant"))]
    if pollutant.name not in pollutants:
        held = ", ".join(sorted(set(pollutants) - {""})[:12]) or "nothing"
        raise OtherPollutantError(
            f"its Polluant column holds {held}, and no {pollutant.name}; get a file with {pollutant.name} rows"
        )
    sheet.keep(name == pollutant.name for name in pollutants)
    _keep_hourly(sheet)
    ids = sheet.cells(sheet.need("code_site"))
    units = sheet.cells(sheet.need("unite_de_mesure"))
    values = read_quantity(sheet, sheet.need("valeur"), pollutant.key, units)
    values[read_numbers(sheet, sheet.find("validite")) < 0] = np.nan
    values[[cell == "-99" for cell in sheet.cells(sheet.find("validite"))]] = np.nan
    seconds, zone = read_times(sheet, sheet.cells(sheet.need("date_de_debut")), ids, zone="UTC")
    offsets = [_OVERSEAS_OFFSET_H.get(code[:4].upper(), 0) for code in sheet.cells(sheet.find("code_zas"))]
    times = (seconds - 3600 * np.array(offsets), zone)
    return assemble(
        sheet,
        Format("LCSQA E2", pollutant.key, "start", CREDIT),
        times,
        ids,
        [values],
        ", ".join(sorted(set(units))),
    )


def _keep_hourly(sheet: Sheet) -> None:
    kinds = sheet.cells(sheet.find("type_de_valeur"))
    hourly = [not kind or ("horaire" in plain(kind) and not plain(kind).startswith("max")) for kind in kinds]
    if not any(hourly):
        what = "daily means" if "journ" in plain(kinds[0]) else "such values"
        raise InputError(
            f"{sheet.where(0)}: it holds {kinds[0]!r}, and {what} are not hourly; export hourly means"
        )
    sheet.report(~np.array(hourly), kinds, "is not an hourly mean")
    sheet.keep(hourly)

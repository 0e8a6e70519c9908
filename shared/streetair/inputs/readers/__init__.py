"""Reads a pollutant's readings, weather and traffic counts from files as people have them.

Bytes become a grid of cells (``containers``), one of the ``formats`` recognises it and declares its layout, and
one reader (``table``) converts its columns into a plain table in UTC and SI units.
"""

from dataclasses import replace
from pathlib import Path

from streetair.core.config import FileSettings
from streetair.core.readings import Kind, Readings
from streetair.errors import InputError, OtherPollutantError
from streetair.inputs.readers import formats, text
from streetair.inputs.readers.containers import read_grid, zips
from streetair.inputs.readers.grid import check_size
from streetair.inputs.readers.table import read_table

__all__ = ["Readings", "read_bytes", "read_file"]

_NO_SETTINGS = FileSettings()


def read_file(path: Path, settings: FileSettings = _NO_SETTINGS, expect: Kind | None = None) -> Readings:
    return read_bytes(text.load(path), str(path), settings, expect)


def read_bytes(
    data: bytes, name: str, settings: FileSettings = _NO_SETTINGS, expect: Kind | None = None
) -> Readings:
    """Read a table, a JSON reply, or a zip of them. ``name`` is what messages call it.

    Of a file with several pollutants, the expected one is read.
    """
    try:
        data = text.decompress(data)
        return (_read_zip if zips.is_zip(data) else _read_one)(data, name, settings, expect)
    except InputError as error:
        error.args = (f"{name}: {error}",)  # in place, so that it keeps its notes
        raise


def _read_one(data: bytes, name: str, settings: FileSettings, expect: Kind | None) -> Readings:
    if (document := text.as_json(data, settings)) is None:
        sheet, layout = formats.of_grid(read_grid(data, name, settings))
    else:
        sheet, layout = formats.of_json(document, name, settings)
    readings = read_table(sheet, layout, expect)
    if expect not in (None, readings.kind):
        raise InputError(f"it holds {readings.kind}, not {expect}; move it to the folder for {readings.kind}")
    if doubt := text.encoding_doubt(data, settings, readings.ids):
        return replace(readings, problems=(f"{name}: {doubt}", *readings.problems))
    return readings


def _read_zip(data: bytes, name: str, settings: FileSettings, expect: Kind | None) -> Readings:
    tables: list[Readings] = []
    refusals: list[InputError] = []
    for member, content in zips.members(data):
        try:
            tables.append(
                _read_one(
                    content, f"{name}/{member}", settings, expect or (tables[0].kind if tables else None)
                )
            )
        except InputError as error:
            error.args = (f"{member}: {error}",)
            refusals.append(error)
        check_size(sum(len(table.hours) for table in tables), 0)
    faults = [error for error in refusals if not isinstance(error, OtherPollutantError)]
    if not tables:
        raise (faults or refusals)[0]
    if len(stations := sorted({code for table in tables for code in table.other_ids.get("", ())})) > 1:
        raise InputError(
            f'it holds the stations {", ".join(stations[:8])}; set station = "ID" (--station) to one'
        )
    readings = tables[0].followed_by(tables[1:]) if tables[1:] else tables[0]
    problems = [f"{name}/{error} (it is left out)" for error in faults]
    repeats = sum(len(table.hours) for table in tables) - len(readings.hours)
    if repeats and readings.kind != "weather":  # wind and temperature often come in a file each
        problems.append(
            f"{name}: its files give {repeats:,} of a station's hours twice, and the later file's are kept; "
            "if they are of different stations, unzip it and set station for each"
        )
    return replace(readings, problems=(*problems, *readings.problems))

"""Reads a pollutant's readings, weather and traffic counts from files as people have them.

Bytes become a grid of cells (``grid``), one of the ``formats`` recognises its headings, and the columns are
converted (``numbers``, ``times``, ``units``) into one plain table (``assembly``) in UTC and SI units.
"""

from dataclasses import replace
from pathlib import Path

from streetair.core.config import FileSettings
from streetair.core.pollutants import DEFAULT_POLLUTANT, POLLUTANTS
from streetair.core.readings import Kind, Readings
from streetair.errors import InputError
from streetair.inputs.readers import formats, text
from streetair.inputs.readers.grid import read_grid

__all__ = ["Readings", "read_bytes", "read_file"]

_NO_SETTINGS = FileSettings()


def read_file(path: Path, settings: FileSettings = _NO_SETTINGS, expect: Kind | None = None) -> Readings:
    return read_bytes(text.load(path), str(path), settings, expect)


def read_bytes(
    data: bytes, name: str, settings: FileSettings = _NO_SETTINGS, expect: Kind | None = None
) -> Readings:
    """Read a table or a JSON reply. ``name`` is what messages call it.

    Of a file with several pollutants, the expected one is read.
    """
    pollutant = POLLUTANTS.get(expect or "", DEFAULT_POLLUTANT)
    try:
        data = text.decompress(data)
        document = text.as_json(data, settings)
        if document is None:
            readings = formats.from_grid(read_grid(data, name, settings), pollutant)
        else:
            readings = formats.from_json(document, name, settings, pollutant)
        if expect not in (None, readings.kind):
            raise InputError(
                f"it holds {readings.kind}, not {expect}; move it to the folder for {readings.kind}"
            )
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None
    if doubt := text.encoding_doubt(data, settings, readings.ids.tolist()):
        return replace(readings, problems=(f"{name}: {doubt}", *readings.problems))
    return readings

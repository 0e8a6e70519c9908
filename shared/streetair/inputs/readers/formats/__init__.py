"""One module per provider's format. Each reader returns None for a file that is not its own."""

from collections.abc import Callable
from functools import partial
from typing import Any

from streetair.core.config import FileSettings
from streetair.core.pollutants import Pollutant
from streetair.core.readings import Readings
from streetair.errors import InputError
from streetair.inputs.readers.formats import (
    airparif,
    lcsqa,
    meteostat,
    open_meteo,
    openaq,
    paris_counts,
    plain,
    synop,
)
from streetair.inputs.readers.grid import CellGrid

# Those of readings are also given the pollutant to look for.
_READINGS_READERS = (airparif.read_yearly, airparif.read_old, lcsqa.read)
_OTHER_READERS = (meteostat.read, open_meteo.read_export, synop.read, paris_counts.read_export)


def from_grid(grid: CellGrid, pollutant: Pollutant) -> Readings:
    readers: list[Callable[[CellGrid], Readings | None]] = [
        *(partial(reader, pollutant=pollutant) for reader in _READINGS_READERS),
        *_OTHER_READERS,
    ]
    return next(filter(None, (reader(grid) for reader in readers)), None) or plain.read(grid, pollutant)


def from_json(document: Any, name: str, settings: FileSettings, pollutant: Pollutant) -> Readings:
    readers: list[Callable[[Any, str, FileSettings], Readings | None]] = [
        open_meteo.read_reply,
        paris_counts.read_reply,
        partial(openaq.read_reply, pollutant=pollutant),
    ]
    for reader in readers:
        try:
            if readings := reader(document, name, settings):
                return readings
        except InputError:
            raise
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"the reply is not in its provider's usual shape ({error!r}); fetch it again"
            ) from None
    raise InputError("this JSON is not from OpenAQ v3, Open-Meteo or the Paris counters; give a CSV table")

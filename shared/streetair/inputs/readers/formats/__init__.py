"""One module per provider's format. Each reader returns None for a file that is not its own."""

from typing import Any

from streetair.core.config import FileSettings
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

_GRID_READERS = (
    airparif.read_yearly,
    airparif.read_old,
    lcsqa.read,
    meteostat.read,
    open_meteo.read_export,
    synop.read,
    paris_counts.read_export,
)
_JSON_READERS = (open_meteo.read_reply, paris_counts.read_reply, openaq.read_reply)


def from_grid(grid: CellGrid) -> Readings:
    return next(filter(None, (reader(grid) for reader in _GRID_READERS)), None) or plain.read(grid)


def from_json(document: Any, name: str, settings: FileSettings) -> Readings:
    for reader in _JSON_READERS:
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

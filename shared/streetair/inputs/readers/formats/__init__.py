"""One module for each provider. A format is a ``Layout``, and one line here."""

from collections.abc import Callable
from typing import Any

from streetair.core.config import FileSettings
from streetair.errors import InputError
from streetair.inputs.readers.formats import (
    airnow,
    airparif,
    aqs,
    dwd,
    eea,
    lcsqa,
    london_air,
    luchtmeetnet,
    meteostat,
    nabel,
    noaa_isd,
    open_meteo,
    openair,
    openaq,
    paris_counts,
    plain,
    spain,
    synop,
    uba,
    uk_air,
)
from streetair.inputs.readers.grid import CellGrid
from streetair.inputs.readers.layout import Layout
from streetair.inputs.readers.sheet import Sheet

_TABLES = (
    airparif.YEARLY,
    airparif.OLD,
    lcsqa.E2,
    eea.DOWNLOAD,
    eea.OLD,
    uk_air.EXPORT,
    london_air.EXPORT,
    london_air.API,
    openair.IMPORT,
    uba.EXPORT,
    spain.MADRID,
    spain.BARCELONA,
    aqs.HOURLY,
    airnow.OBSERVATIONS,
    airnow.HOURLY_DATA,
    openaq.EXPORT,
    nabel.EXPORT,
    luchtmeetnet.RIVM,
    luchtmeetnet.REPLY,
    meteostat.HOURLY,
    open_meteo.OPEN_METEO,
    synop.SYNOP,
    dwd.HOURLY,
    noaa_isd.HOURLY,
    paris_counts.PARIS,
)
# Each function gives the sheet of a JSON document that is its provider's.
_REPLIES: tuple[tuple[Callable[[Any, str, FileSettings], Sheet | None], Layout], ...] = (
    (open_meteo.reply_sheet, open_meteo.OPEN_METEO),
    (paris_counts.reply_sheet, paris_counts.PARIS),
    (openaq.reply_sheet, openaq.REPLY),
    (luchtmeetnet.reply_sheet, luchtmeetnet.REPLY),
    (uba.reply_sheet, uba.REPLY),
)
_MOST_FOOTNOTES = 10


def of_grid(grid: CellGrid) -> tuple[Sheet, Layout]:
    table = _without_footnotes(grid)
    for layout in _TABLES:
        if (sheet := layout.recognise(table)) is not None:
            return sheet, layout
    return plain.find_sheet(grid), plain.PLAIN


def _without_footnotes(grid: CellGrid) -> CellGrid:
    """Providers end a table with lines such as "End", or with its source."""
    end = len(grid)
    while end > max(len(grid) - _MOST_FOOTNOTES, 1):
        filled = [cell for cell in grid.row(end - 1) if cell]
        if len(filled) > 1 or filled[0][:1].isdigit():
            break
        end -= 1
    return grid.take(slice(end))


def of_json(document: Any, name: str, settings: FileSettings) -> tuple[Sheet, Layout]:
    for reply_sheet, layout in _REPLIES:
        try:
            if (sheet := reply_sheet(document, name, settings)) is not None:
                return sheet, layout
        except InputError:
            raise
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"the reply is not in its provider's usual shape ({error!r}); fetch it again"
            ) from None
    raise InputError(
        "this JSON is not from OpenAQ v3, Open-Meteo, Luchtmeetnet, UBA or the Paris counters; give a CSV table"
    )

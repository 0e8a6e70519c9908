"""Tables that R's openair imports from the British networks, and its companion worldmet from NOAA."""

from streetair.inputs.readers.grid import CellGrid
from streetair.inputs.readers.layout import Layout, with_headings
from streetair.inputs.readers.sheet import Sheet
from streetair.inputs.readers.vocabulary import meaning


def _recognise(grid: CellGrid) -> Sheet | None:
    """Its headings are common words, so a table with any sign of another origin is left to the plain reader."""
    sheet = with_headings(
        "date site code nox", "date site code source", "date site code ws", "date ws wd air_temp"
    )(grid)
    if sheet is None or {"station", "site"} <= set(sheet.names):
        return None
    has_flag_or_unit = any(
        said.aspect in ("unit", "validity") and not said.substance for said in map(meaning, sheet.headings)
    )
    is_own = not has_flag_or_unit and {"hour", "time", "start", "end", "pollutant"}.isdisjoint(sheet.names)
    return sheet if is_own else None


IMPORT = Layout(
    name="openair",
    recognise=_recognise,
    columns={
        "time": "date",
        "station": "code station site",
        "name": "site station",
        "temperature": "air_temp temperature",
        "wind_speed": "ws",
        "wind_direction": "wd",
    },
    timezone="UTC",
    stamp="start",
)

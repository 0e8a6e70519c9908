"""Tables that R's openair imports from the British networks, and its companion worldmet from NOAA."""

from streetair.inputs.readers.grid import CellGrid
from streetair.inputs.readers.layout import Layout, with_headings
from streetair.inputs.readers.sheet import Sheet


def _recognise(grid: CellGrid) -> Sheet | None:
    """Its headings are common words, so a table with any sign of another origin is left to the plain reader."""
    sheet = with_headings(
        "date site code nox", "date site code source", "date site code ws", "date ws wd air_temp"
    )(grid)
    signs = {"hour", "time", "start", "end", "unit", "units", "validity", "flag", "status", "pollutant"}
    return sheet if sheet is not None and signs.isdisjoint(sheet.names) else None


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

"""Switzerland's NABEL: UTC+1 all year, and the END of the hour. It exports one station, or one pollutant."""

from streetair.inputs.readers.grid import CellGrid
from streetair.inputs.readers.layout import Layout, with_headings
from streetair.inputs.readers.sheet import Sheet, plain
from streetair.inputs.readers.vocabulary import meaning


def _recognise(grid: CellGrid) -> Sheet | None:
    is_own = any("nabel" in plain(cells[0]).split("_") for cells in grid.head)
    return with_headings("datum_zeit", "date_time", "date_heure", "data_ora")(grid) if is_own else None


def _read_titles(sheet: Sheet) -> None:
    titles = [" ".join(filter(None, row)) for row in sheet.titles]
    for title in titles:
        label, _, station = title.partition(": ")
        if plain(label) in ("station", "stazione") and any(meaning(h).substance for h in sheet.headings):
            sheet.stations = dict.fromkeys(range(len(sheet.headings)), station.strip())


EXPORT = Layout(
    name="NABEL",
    credit="NABEL (FOEN and Empa)",
    recognise=_recognise,
    prepare=_read_titles,
    columns={"end": "datum_zeit date_time date_heure data_ora", "temperature": "temp"},
    timezone="Etc/GMT-1",
    is_clock_certain=True,
    dates="day-first",
)

"""The command ``forecast``."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from streetair.core.hours import format_hour
from streetair.errors import InputError
from streetair_services.cli import options, terminal
from streetair_services.cli.batch import check_writable

if TYPE_CHECKING:
    from streetair.api.forecasts import Forecast

_USUAL_LEAD_H = 24


def forecast(
    city: options.CityPath,
    issued: Annotated[str, Option(metavar="T", help="The last hour whose inputs are known.")],
    out: Annotated[
        Path, Option(metavar="FILE", help="Ends in .json, .geojson, .parquet, .csv, .tif or .png.")
    ],
    train: options.Train = None,
    at: Annotated[
        Path | None, Option(metavar="POINTS", help="A table of site,lat,lon: write 48 rows for each, as CSV.")
    ] = None,
    lead: Annotated[
        int | None,
        Option(
            metavar="K", min=1, max=48, help="Map the hour T + K. Default: all 48 in JSON and CSV, else 24."
        ),
    ] = None,
    weather: options.Weather = None,
    model: options.ModelName = None,
    pollutant: options.PollutantKey = "no2",
) -> None:
    """Forecast the 48 hours after T from a city folder. Nothing later than T is used."""
    from streetair.api.city import open_city
    from streetair.core.spreadsheet import csv_bytes
    from streetair.events.base import encode
    from streetair.inputs.folder.city_folder import CityFolder
    from streetair.maps.exports import format_named

    dataset, ending = open_city(city, terminal.say), out.suffix.lower()
    if at and (ending != ".csv" or lead):
        raise InputError("--at writes every lead as CSV; end --out in .csv, and leave out --lead")
    format_named(ending)
    points = CityFolder(city, terminal.say).read_points(at) if at else None
    check_writable(out)
    coming = dataset.forecast(
        issued, train, model or "default", weather=weather or "none", pollutant=pollutant
    )
    if points is not None:
        table = coming.at(*points.lonlat.T[::-1]).astype(object)
        rows = (
            (points.ids[point], format_hour(hour), *numbers)
            for (point, hour), *numbers in table.where(table.notna(), None).itertuples()
        )
        out.write_bytes(csv_bytes([("site", "hour", *table), *rows]))
        return
    if warning := coming.warning:
        terminal.say(
            f"Early warning: over {warning.threshold:g} µg/m³ is expected from {format_hour(warning.hour)}."
        )
    if lead is None and ending == ".json":
        out.write_bytes(encode(coming.maps))
    elif lead is None and ending == ".csv":
        out.write_bytes(csv_bytes(_street_rows(coming)))
    else:
        coming.export(lead or _USUAL_LEAD_H, out)


def _street_rows(coming: "Forecast") -> Iterator[tuple[object, ...]]:
    yield "street", "name", "issued", "hour", "lead_h", "value", "lower", "upper"
    names = coming.streets(1)["name"].tolist()
    for each in coming.maps:
        when, blank = (format_hour(each.issued), format_hour(each.hour), each.lead_h), [None] * len(names)
        layers = each.street_values, each.street_lower or blank, each.street_upper or blank
        for street, (name, *numbers) in enumerate(zip(names, *layers, strict=True)):
            yield street, name, *when, *numbers

"""``read`` and ``extract``: what streetair makes of one table or one frame."""

import io
import json
import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from streetair.errors import InputError

if TYPE_CHECKING:
    from streetair.inputs.folder.city_folder import CityFolder
    from streetair.inputs.frames.extraction import Extraction
    from streetair.inputs.readers import Readings


class Marks(StrEnum):
    START = "start"
    END = "end"


class Dates(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"
    YEAR_FIRST = "year-first"


class Decimal(StrEnum):
    POINT = "."
    COMMA = ","


def read(
    file: Annotated[Path, typer.Argument(help="A CSV, xlsx, Parquet or JSON file; gzipped, zipped or not.")],
    city: Annotated[
        Path | None, typer.Option(help="A city folder: use its file settings and its station ids.")
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(help="Of times written with no zone: UTC, or a name like Europe/Paris.")
    ] = None,
    stamp: Annotated[Marks | None, typer.Option(help="Which end of its hour a time marks.")] = None,
    dates: Annotated[Dates | None, typer.Option(help="How to read 01/02/2023.")] = None,
    decimal: Annotated[Decimal | None, typer.Option(help="The decimal mark, where 1,234 is unclear.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Where it is not UTF-8, UTF-16 or cp1252.")] = None,
    unit: Annotated[str | None, typer.Option(help="Where the file names none: ppb, km/h, K…")] = None,
    station: Annotated[str | None, typer.Option(help="Where the file does not name its station.")] = None,
    pollutant: Annotated[
        str | None, typer.Option(help="The one to read: no2 (the default), pm25, pm10 or o3.")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE=HEADING", help="What a column holds, like hour=Fecha. Repeat it."),
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="HEADING", help="A column that means nothing. Repeat it.")
    ] = None,
    valid: Annotated[
        list[str] | None, typer.Option(metavar="FLAG", help="A flag of the rows that count. Repeat it.")
    ] = None,
) -> None:
    """Print a file of readings, weather or counts as its plain table, and say how it was understood."""
    import msgspec

    from streetair.core.config import FileSettings
    from streetair.core.pollutants import pollutant_named
    from streetair.inputs.folder.config_file import read_config
    from streetair.inputs.readers import read_file
    from streetair.inputs.readers.plain_table import write_plain_table

    settings = read_config(city).settings_for(_name_in(city, file)) if city else FileSettings()
    flags = {
        "timezone": timezone,
        "stamp": stamp,
        "dates": dates,
        "decimal": decimal,
        "encoding": encoding,
        "unit": unit,
        "station": station,
    }
    given: dict[str, Any] = {name: str(value) for name, value in flags.items() if value}
    given |= {name: tuple(values) for name, values in (("ignore", ignore), ("valid", valid)) if values}
    given["columns"] = settings.columns | dict(map(_role_and_heading, column or ()))
    settings = FileSettings(**msgspec.structs.asdict(settings) | given)
    readings = read_file(file, settings, pollutant and pollutant_named(pollutant).key)
    if city:
        from streetair.inputs.folder.city_folder import CityFolder

        readings = _under_city_ids(
            readings, CityFolder(city, lambda message: print(message, file=sys.stderr))
        )
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # whatever the locale, so that it reads back the same
    write_plain_table(readings, sys.stdout)
    account = (f"format: {readings.format}", f"clock: {readings.clock}", f"units: {readings.units}")
    print(*account, f"rows: {len(readings.hours)}", *readings.problems, sep="\n", file=sys.stderr)


def _role_and_heading(declaration: str) -> tuple[str, str]:
    role, _, heading = declaration.partition("=")
    if not heading:
        raise InputError(f"--column {declaration}: give a role and a heading, like hour=Fecha")
    return role.strip().lower(), heading


def _name_in(city: Path, file: Path) -> str:
    """What the patterns under ``[files]`` are matched against. A link in the folder goes by its own name."""
    for locate in (os.path.abspath, os.path.realpath):
        inner, outer = Path(locate(file)), Path(locate(city))
        if inner.is_relative_to(outer):
            return inner.relative_to(outer).as_posix()
    return file.name


def _under_city_ids(readings: "Readings", folder: "CityFolder") -> "Readings":
    import numpy as np

    if readings.kind == "weather":
        return readings
    places, what = (
        (folder.counters, "counters") if readings.kind == "counts" else (folder.stations, "stations")
    )
    codes = np.unique(readings.ids)
    position = dict(zip(codes.tolist(), readings.positions_in(places, codes).tolist(), strict=True))
    if unknown := [code for code in position if position[code] < 0]:
        some = ", ".join(unknown[:8]) + (", …" if len(unknown) > 8 else "")
        print(f"not among the city's {what}, so not used in its maps: {some}", file=sys.stderr)
    return readings.renamed({code: places.ids[number] for code, number in position.items() if number >= 0})


def extract(
    frame: Annotated[Path, typer.Argument(help="A PNG, JPEG or WebP picture of a traffic map.")],
    city: Annotated[
        Path | None, typer.Option(help="A city folder: count only what lies on its streets.")
    ] = None,
    overlay: Annotated[Path | None, typer.Option(help="Draw what was read into this picture.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    palette: Annotated[str | None, typer.Option(help="Use this palette, not the one recognised.")] = None,
) -> None:
    """Count a frame's traffic colours, or say why it has none."""
    from streetair.inputs.frames.refusal import FrameRefusedError

    if overlay and overlay.exists() and frame.exists() and overlay.samefile(frame):
        raise InputError(f"{overlay}: the overlay would replace the frame; give it another name")
    try:
        extraction = _extraction(frame, city, palette)
    except FrameRefusedError as error:
        raise InputError(f"{frame}: {error}") from None
    if overlay:
        _save_overlay(extraction, overlay)
    name, totals = extraction.coloured.palette, extraction.totals
    edges = None if extraction.pixels is None else len(extraction.pixels.edges)
    if as_json:
        print(json.dumps({"palette": name, "pixels": totals, "edges": edges}))
        return
    print(f"palette: {name}")
    print("pixels:", ", ".join(f"{count} {colour.replace('_', ' ')}" for colour, count in totals.items()))
    print("edges:", "unknown without --city" if edges is None else edges)


def _extraction(frame: Path, city: Path | None, palette: str | None) -> "Extraction":
    import msgspec

    from streetair.inputs.frames.extraction import FrameReader, extract_unplaced
    from streetair.inputs.frames.palettes import choose_palettes
    from streetair.inputs.frames.pictures import load_picture

    palettes, data = choose_palettes(palette), load_picture(frame)
    if city is None:
        return extract_unplaced(data, palettes)
    from streetair.inputs.folder.city_folder import CityFolder

    folder = CityFolder(city)
    view = msgspec.structs.replace(folder.view, palette=palette or folder.view.palette)
    return FrameReader(folder.graph, view).read(data)


def _save_overlay(extraction: "Extraction", path: Path) -> None:
    from streetair.inputs.frames.overlay import draw_overlay

    if path.suffix.lower() not in (".png", ".jpg", ".jpeg", ".webp"):
        raise InputError(f"{path}: the ending picks the overlay's format; use .png, .jpg or .webp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draw_overlay(extraction).save(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another place") from None

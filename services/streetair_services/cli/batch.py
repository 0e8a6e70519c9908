"""The commands that need no broker: ``map`` and ``evaluate``."""

from functools import cache, partial
from pathlib import Path
from typing import Annotated

from typer import Option

from streetair.core.hours import parse_hour
from streetair.core.pollutants import NO2, pollutant_named
from streetair.errors import InputError
from streetair_services.cli import options, terminal


def draw_map(
    city: options.CityPath,
    out: Annotated[
        Path, Option(metavar="FILE", help="Ends in .json, .geojson, .parquet, .csv, .tif or .png.")
    ],
    hour: Annotated[str | None, Option(metavar="T", help="The hour's start, like 2023-03-01T08:00Z.")] = None,
    mean: Annotated[
        str | None, Option(metavar="A/B", help="In place of an hour: the mean of these days.")
    ] = None,
    train: options.Train = None,
    model: options.ModelName = None,
    paper_filter: options.PaperFilter = False,
    at: Annotated[
        Path | None,
        Option(metavar="POINTS", help="A table of site,lat,lon: write the values there, as CSV, and no map."),
    ] = None,
    pollutant: options.PollutantKey = "no2",
    aqi: Annotated[
        bool, Option("--aqi", help="The air-quality index, from all the city's pollutants.")
    ] = False,
) -> None:
    """Draw a map from a city folder: of one hour, as the services would publish it, or of a period's mean."""
    from streetair.api.city import open_city
    from streetair.core.spreadsheet import csv_bytes
    from streetair.inputs.folder.city_folder import CityFolder
    from streetair.maps.exports import format_named, table_format_named

    if (hour is None) == (mean is None):
        raise InputError("give one of --hour T and --mean A/B")
    if mean and (model not in (None, "default") or paper_filter):
        raise InputError("a period's mean has a model of its own; leave out --model and --paper-filter")
    is_no2 = pollutant_named(pollutant) is NO2
    if mean and (aqi or not is_no2):
        raise InputError("--mean rests on samplers of NO2; for other pollutants, ask a running city's /mean")
    if aqi and (model not in (None, "default") or paper_filter or not is_no2):
        raise InputError(
            "--aqi takes every pollutant's default model; leave out --pollutant, --model and --paper-filter"
        )
    dataset, moment = open_city(city, terminal.say), parse_hour(hour) if hour is not None else None
    if at and out.suffix.lower() != ".csv":
        raise InputError(f"{out}: the values at points are written as CSV; end the name in .csv")
    (table_format_named if aqi else format_named)(out.suffix)
    points = CityFolder(city, terminal.say).read_points(at) if at else None
    check_writable(out)
    if moment is None:
        period = dataset.mean(mean or "", train)
        export, values_at = period.export, period.at
    elif aqi:
        index = dataset.fit_aqi(train)
        export, values_at = partial(index.export, moment), partial(index.at, moment)
    else:
        fitted = dataset.fit(train, model or "default", paper_filter=paper_filter, pollutant=pollutant)
        terminal.say(terminal.summary(fitted.map(moment)))
        export, values_at = partial(fitted.export, moment), partial(fitted.at, moment)
    if points is None:
        export(out)
        return
    lon, lat = points.lonlat.T
    found = values_at(lat, lon)
    table, columns = found.assign(site=points.ids, lat=lat, lon=lon), ["site", "lat", "lon", *found]
    rows = table[columns].astype(object).where(table.notna(), None).to_numpy().tolist()
    out.write_bytes(csv_bytes([columns, *rows]))


def evaluate(
    city: options.CityPath,
    train: options.Train = None,
    test: Annotated[str | None, Option(metavar="C/D", help="Days to score on.")] = None,
    stations: Annotated[str | None, Option(metavar="X,Y", help="The stations to use, if not all.")] = None,
    score: Annotated[str | None, Option(metavar="X,Y", help="Those to hold out in turn, if not all.")] = None,
    models: Annotated[str | None, Option(metavar="M,N", help="Default: all but the two nested ones.")] = None,
    predictions: Annotated[Path | None, Option(metavar="FILE", help="Write every prediction as CSV.")] = None,
    report: Annotated[Path | None, Option(metavar="FILE", help="Write a self-contained HTML page.")] = None,
    paper_filter: options.PaperFilter = False,
    as_json: options.AsJson = False,
    samplers: Annotated[
        bool, Option("--samplers", help="Score a period's mean at samplers instead.")
    ] = False,
    known: Annotated[
        int | None, Option(metavar="N", help="With --samplers: the sites to map from. Default: 10.")
    ] = None,
    pollutant: options.PollutantKey = "no2",
    forecast: Annotated[bool, Option("--forecast", help="Score forecasts, beside three naive ones.")] = False,
    leads: Annotated[str | None, Option(metavar="K,L", help="With --forecast. Default: 1,6,24,48.")] = None,
    weather: options.Weather = None,
    held_out: Annotated[
        bool, Option("--held-out", help="With --forecast: also with each station left out altogether.")
    ] = False,
) -> None:
    """Score models by leave-one-station-out, forecasts, or the map of a period's mean at held-out samplers."""
    from streetair.api.city import open_city
    from streetair.api.forecast_scores import ForecastScores
    from streetair.api.means import SamplerScores
    from streetair.api.scores import Scores
    from streetair.science.forecast import naive

    dataset = open_city(city, terminal.say)
    for path in filter(None, (predictions, report)):
        check_writable(path)
    if known is not None and not samplers:
        raise InputError("--known counts samplers; add --samplers")
    if samplers and any(
        (train, test, stations, score, models, paper_filter, pollutant_named(pollutant) is not NO2)
    ):
        raise InputError("--samplers takes only --known, --report, --predictions and --json")
    if (leads is not None or weather or held_out) and not forecast:
        raise InputError("--leads, --weather and --held-out are for forecasts; add --forecast")
    if forecast and any((samplers, stations, score, report, paper_filter)):
        raise InputError(
            "--forecast takes none of --samplers, --stations, --score, --report and --paper-filter"
        )
    scores: Scores | SamplerScores | ForecastScores
    with terminal.progress() as bars:
        task_of = cache(lambda name: bars.add_task(name, total=None))

        def on_fold(name: str, folds: int) -> None:
            bars.update(task_of(name), total=folds, advance=1)
            if bars.disable and bars.tasks[task_of(name)].finished:
                terminal.say(f"{name}: {folds} folds")

        if samplers:
            scores = dataset.evaluate_samplers(10 if known is None else known)
        elif forecast:
            scores = dataset.evaluate_forecast(
                train,
                test,
                [name for name in _listed(models) or () if name not in naive.NAMES] or "default",
                leads=_leads("1,6,24,48" if leads is None else leads),
                weather=weather or "none",
                held_out=held_out,
                on_fold=on_fold,
                pollutant=pollutant,
            )
        else:
            scores = dataset.evaluate(
                train,
                test,
                _listed(models),
                stations=_listed(stations),
                score=_listed(score),
                paper_filter=paper_filter,
                on_fold=on_fold,
                pollutant=pollutant,
            )
    if report and not isinstance(scores, ForecastScores):
        scores.write_report(report)
    if predictions:
        scores.write_predictions(predictions)
    for note in scores.notes:
        terminal.say(note)
    if as_json:
        print(scores.as_json())
        return
    if not isinstance(scores, Scores):
        terminal.print_table(*scores.as_text())
        return
    by_station, by_model = scores.as_text()
    terminal.print_table(*by_station, text_columns=2)
    print()
    terminal.print_table(*by_model)


def _listed(text: str | None) -> list[str] | None:
    return [item.strip() for item in (text or "").split(",") if item.strip()] or None


def _leads(text: str) -> list[int]:
    try:
        return [int(lead) for lead in _listed(text) or ()]
    except ValueError:
        raise InputError(f"--leads {text}: give whole hours, like 1,6,24,48") from None


def check_writable(path: Path) -> None:
    """Refuse a bad output path before the work starts."""
    if path.is_dir():
        raise InputError(f"{path}: it is a folder; name a file")
    path.parent.mkdir(parents=True, exist_ok=True)

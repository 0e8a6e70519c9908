"""The commands that need no broker: ``map`` and ``evaluate``."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from streetair.core.hours import DayRange, parse_hour
from streetair.errors import InputError
from streetair_services.cli import options, terminal

if TYPE_CHECKING:
    from streetair.inputs.folder.replay import Replay
    from streetair.science.evaluation.run import Evaluation


def draw_map(
    city: options.CityPath,
    hour: Annotated[str, Option(metavar="T", help="The hour's start, like 2023-03-01T08:00Z.")],
    out: Annotated[
        Path, Option(metavar="FILE", help="Ends in .json, .geojson, .parquet, .csv, .tif or .png.")
    ],
    train: options.Train = None,
    model: options.ModelName = None,
    paper_filter: options.PaperFilter = False,
    at: Annotated[
        Path | None,
        Option(metavar="POINTS", help="A table of site,lat,lon: write the values there, as CSV, and no map."),
    ] = None,
) -> None:
    """Draw one hour's map from a city folder. Its values are those that the services would publish."""
    from threadpoolctl import threadpool_limits

    from streetair.inputs.folder.city_folder import CityFolder
    from streetair.inputs.folder.replay import Replay
    from streetair.maps import exports
    from streetair.maps.exports.points import write_points
    from streetair.maps.offline import map_from_files
    from streetair.science.models import model_named
    from streetair.science.training import fitting

    folder, moment = CityFolder(city, terminal.say), parse_hour(hour)
    chosen, files = model_named(model or "default", for_map=True), Replay(folder)
    if at and out.suffix.lower() != ".csv":
        raise InputError(f"{out}: the values at points are written as CSV; end the name in .csv")
    write = (
        partial(write_points, places=folder.read_points(at)) if at else exports.format_named(out.suffix).write
    )
    _check_writable(out)
    history = files.history(_days(train or folder.config.train, "--train"))
    with threadpool_limits(1):
        whole = map_from_files(files, fitting.train(chosen, history, paper_filter), moment)
        out.write_bytes(write(whole))
    for line in (terminal.summary(whole.hourly), *whole.hourly.notes):
        terminal.say(line)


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
) -> None:
    """Score models by leave-one-station-out."""
    from dataclasses import replace

    from threadpoolctl import threadpool_limits

    from streetair.inputs.folder.city_folder import CityFolder
    from streetair.inputs.folder.replay import Replay
    from streetair.reports import tables as outputs
    from streetair.science.evaluation import run
    from streetair.science.models import MODELS, NESTED, model_named
    from streetair.science.models.paper_filter import filtered_city

    folder = CityFolder(city, terminal.say)
    names = list(dict.fromkeys(_listed(models) or [name for name in MODELS if name not in NESTED]))
    for name in names:
        model_named(name)
    for path in filter(None, (predictions, report)):
        _check_writable(path)
    ranges = _days(train or folder.config.train, "--train"), _days(test or folder.config.replay, "--test")
    files = Replay(folder)
    histories = [*map(files.history, ranges)]
    if paper_filter:
        kept = filtered_city(histories[0])
        histories = [replace(history, city=kept) for history in histories]
    with terminal.progress() as bars, threadpool_limits(1):  # the matrices are small: threads only cost
        tasks = {name: bars.add_task(name, total=None) for name in names}

        def on_fold(name: str, folds: int) -> None:
            bars.update(tasks[name], total=folds, advance=1)
            if bars.disable and bars.tasks[tasks[name]].finished:
                terminal.say(f"{name}: {folds} folds")

        result = run.evaluate(histories[0], histories[1], names, _listed(stations), _listed(score), on_fold)
        if report:
            report.write_text(_report(result, files), encoding="utf-8")
    if predictions:
        predictions.write_bytes(outputs.predictions_csv(result))
    for caveat in outputs.caveats(result, folder.config):
        terminal.say(caveat)
    if as_json:
        print(outputs.as_json(result, folder.config))
        return
    terminal.print_table(*outputs.station_table(result), text_columns=2)
    print()
    terminal.print_table(*outputs.model_table(result))


def _report(result: "Evaluation", files: "Replay") -> str:
    from streetair.maps.exports.figure import write_png
    from streetair.maps.offline import map_from_files
    from streetair.reports.page import best_map_model, most_varied_hour, render_report
    from streetair.science.training.fitting import train

    whole = map_from_files(files, train(best_map_model(result), result.train), most_varied_hour(result))
    return render_report(result, files.folder.config, write_png(whole), whole.hourly.credits)


def _days(text: str | None, flag: str) -> DayRange:
    if text is None:
        raise InputError(f"{flag} is needed: give days like 2023-02-21/2023-02-27")
    return DayRange.parse(text)


def _listed(text: str | None) -> list[str] | None:
    return [item.strip() for item in (text or "").split(",") if item.strip()] or None


def _check_writable(path: Path) -> None:
    """Before the work, not after it."""
    if path.is_dir():
        raise InputError(f"{path}: it is a folder; name a file")
    path.parent.mkdir(parents=True, exist_ok=True)

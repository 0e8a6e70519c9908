"""``init``: from a place's name to a city folder."""

from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from shlex import quote
from typing import TYPE_CHECKING, Annotated, TypeVar

from typer import Argument, Option

from streetair.core.hours import DayRange
from streetair.core.pollutants import pollutants_named
from streetair.errors import InputError, UnavailableError
from streetair_services.cli import options, terminal

if TYPE_CHECKING:
    from streetair.inputs.bootstrap.area import Area
    from streetair.runtime.settings import Settings

# The last three come of a reply that is not in its provider's usual shape.
_FAILURES = (InputError, UnavailableError, AttributeError, LookupError, TypeError)
_BUILDINGS = "buildings.parquet"
_T = TypeVar("_T")


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="The city folder to make, or to finish.")],
    place: Annotated[str | None, Option(help='A name like Munich or "Lyon, France".')] = None,
    box: Annotated[str | None, Option(metavar="W,S,E,N", help="Degrees, in place of a name.")] = None,
    name: Annotated[str | None, Option(help="For topics and addresses. Default: from the place.")] = None,
    timezone: Annotated[str | None, Option(help="Default: that of the place.")] = None,
    source: Annotated[
        str | None, Option(help="Of stations and readings: eea, airnow, openaq or none. Default: by country.")
    ] = None,
    days: Annotated[int, Option(min=1, max=3660, help="Days of history to fetch.")] = 30,
    buildings: Annotated[bool, Option(help="Fetch buildings, the largest download.")] = True,
    url: Annotated[
        list[str] | None,
        Option(metavar="NAME=URL", help="Another address for overpass, nominatim or a source."),
    ] = None,
    pollutant: options.Pollutants = None,
) -> None:
    """Make a city folder from public sources. Run it again to resume."""
    from streetair.core.config import SourceConfig, check_city_name, check_timezone
    from streetair.inputs.bootstrap import area, plan, stations
    from streetair.runtime.settings import Settings

    if (place is None) == (box is None):
        raise InputError("give one of --place NAME and --box W,S,E,N")
    name = name or plan.slug(place or folder.resolve().name)
    check_city_name(name)
    check_timezone(timezone or "UTC")
    stations.check_source(source)
    wanted = pollutants_named(pollutant)
    settings, urls, edges = Settings.load(), _urls(url or []), _box(box) if box is not None else None

    @cache
    def find_area() -> "Area":
        """Only when a step needs it, so that a run which merely resumes the history leaves Nominatim alone."""
        if edges:
            return area.of_box(edges)
        named = "Paris, France" if plan.is_paris(place) else place or ""
        return area.of_place(named, urls.get("nominatim"), terminal.say)

    if not (folder / "city.toml").exists():
        yesterday, where = datetime.now(UTC).date() - timedelta(1), find_area()
        history = DayRange(yesterday - timedelta(days - 1), yesterday)
        if plan.is_paris(place) and source is None:
            plan.write_paris(folder, name, timezone, history, urls, wanted)
        else:
            network = stations.find_network(
                folder, where, history, source, urls, settings.secret, terminal.say, wanted
            )
            weather = SourceConfig(url=urls.get("open_meteo"))
            timezone = timezone or plan.timezone_of(where, weather, settings.secret("open_meteo_key"))
            plan.write_plan(folder, name, timezone, history, urls, where, network)
    _conclude(folder, _fetch_layers(folder, find_area, urls, buildings) | _backfill(folder, settings))


def _fetch_layers(
    folder: Path, find_area: Callable[[], "Area"], urls: dict[str, str], buildings: bool
) -> dict[str, str]:
    """Why each file that failed did so."""
    from streetair.inputs.bootstrap import osm, plan
    from streetair.inputs.folder.city_folder import CityFolder
    from streetair.inputs.folder.config_file import read_config
    from streetair.inputs.geography.file_kinds import BUILDING_ENDINGS, STREET_ENDINGS

    osm.configure(urls)
    steps: dict[str, Callable[[Path], None]] = {
        "streets.graphml": lambda path: osm.fetch_streets(find_area().outline, path),
        "open_spaces.geojson": lambda path: osm.fetch_open_spaces(find_area().outline, path),
    }
    if buildings:
        steps[_BUILDINGS] = lambda path: osm.fetch_buildings(find_area().outline, path, _track_tiles)
    if counts := read_config(folder).sources.get("paris_counts"):
        steps["traffic/counters.csv"] = lambda path: plan.write_counters(path, counts)
    failures = {}
    for file in steps:
        if CityFolder(folder).find(file.partition(".")[0], *STREET_ENDINGS, *BUILDING_ENDINGS, ".csv"):
            continue  # from an earlier run, or the user's own in another format
        terminal.say(f"Fetching {file}")
        try:
            steps[file](folder / file)
        except _FAILURES as error:
            failures[file] = _reason(error)
    return failures


def _track_tiles(tiles: Sequence[_T]) -> Iterator[_T]:
    with terminal.progress() as bars:
        for number, tile in enumerate(bars.track(tiles, description="buildings"), 1):
            if bars.disable and len(tiles) > 1:
                terminal.say(f"buildings: tile {number} of {len(tiles)}")
            yield tile


def _backfill(path: Path, settings: "Settings") -> dict[str, str]:
    """Why each source that failed did so."""
    from streetair.inputs.bootstrap.backfill import backfill, parts
    from streetair.inputs.folder.city_folder import CityFolder
    from streetair.inputs.sources import configured

    folder, failures = CityFolder(path, terminal.say), {}
    if folder.config.train is None:
        return {}
    days = DayRange.parse(folder.config.train)
    for source in configured(folder.config):
        terminal.say(f"Fetching {days} from {source.name}")
        steps = backfill(folder, source, days, settings.secret(source.key_setting))
        try:
            with terminal.progress() as bars:
                list(bars.track(steps, len(parts(folder, source, days)), description=source.name))
        except _FAILURES as error:
            failures[source.name] = _reason(error)
    return failures


def _reason(error: Exception) -> str:
    return (
        str(error) if isinstance(error, InputError | UnavailableError) else f"an unexpected reply ({error!r})"
    )


def _conclude(folder: Path, failures: dict[str, str]) -> None:
    """Print the report. Of all failures, only that of the buildings still ends in "Done"."""
    from streetair.inputs.bootstrap.report import report_on

    report, path = report_on(folder), quote(str(folder))
    terminal.say("")
    for line in report.lines:
        terminal.say(line)
    if reason := failures.pop(_BUILDINGS, None):
        terminal.say(
            f"{_BUILDINGS}: {reason}. Maps are made without buildings; run the command again to add them."
        )
    if report.hour:
        terminal.say(f"Next: streetair map {path} --hour {report.hour:%Y-%m-%dT%H:%MZ} --out map.png")
    if failures:
        reasons = "; ".join(f"{what}: {why}" for what, why in failures.items())
        state = "The rest is saved" if report.hour else "The city cannot be mapped yet, but the rest is saved"
        raise UnavailableError(f"{reasons}. {state}: run the command again to resume")
    if not report.hour:
        raise InputError(f"the city cannot be mapped yet: {report.obstacle}")
    terminal.say(f"Done. Start it with: streetair up {path}")


def _box(text: str) -> tuple[float, ...]:
    try:
        west, south, east, north = box = tuple(map(float, text.split(",")))
        if -180 <= west < east <= 180 and -85 <= south < north <= 85:
            return box
    except ValueError:
        pass
    raise InputError(
        f"{text!r} is not a box: give west,south,east,north in degrees, like 4.77,45.70,4.90,45.81"
    )


def _urls(pairs: list[str]) -> dict[str, str]:
    from streetair.inputs.sources import SOURCES

    urls, known = dict(pair.partition("=")[::2] for pair in pairs), ("overpass", "nominatim", *SOURCES)
    if any(name not in known or not url.startswith(("http://", "https://")) for name, url in urls.items()):
        raise InputError(f"write --url as NAME=https://…, where NAME is one of {', '.join(known)}")
    return urls

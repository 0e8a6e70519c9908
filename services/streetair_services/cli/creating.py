"""``init``: from a place's name to a city folder."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from streetair.core.hours import DayRange
from streetair.errors import InputError, UnavailableError
from streetair_services.cli import terminal

if TYPE_CHECKING:
    from streetair.runtime.settings import Settings


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="The city folder to make, or to finish.")],
    place: Annotated[str | None, Option(help='A name like "Lyon, France". Paris needs no key.')] = None,
    box: Annotated[str | None, Option(metavar="W,S,E,N", help="Degrees, in place of a name.")] = None,
    name: Annotated[str | None, Option(help="For topics and addresses. Default: from the place.")] = None,
    timezone: Annotated[str | None, Option(help="Default: as OpenAQ gives it.")] = None,
    days: Annotated[int, Option(min=1, max=3660, help="Days of history to fetch.")] = 30,
    buildings: Annotated[bool, Option(help="Fetch buildings, the largest download.")] = True,
    url: Annotated[
        list[str] | None,
        Option(metavar="NAME=URL", help="Another address for overpass, nominatim or a source."),
    ] = None,
) -> None:
    """Make a city folder from public sources. Run it again to resume."""
    from streetair.core.config import check_city_name, check_timezone
    from streetair.inputs.bootstrap import osm, plan
    from streetair.inputs.folder.config_file import read_config
    from streetair.runtime.settings import Settings

    if (place is None) == (box is None):
        raise InputError("give one of --place NAME and --box W,S,E,N")
    name = name or plan.slug(place or folder.resolve().name)
    check_city_name(name)
    check_timezone(timezone or "UTC")
    settings, urls = Settings.load(), _urls(url or [])
    osm.configure(urls)
    area = osm.find_area("Paris, France" if plan.is_paris(place) else place, _box(box) if box else None)
    if not (folder / "city.toml").exists():
        yesterday = datetime.now(UTC).date() - timedelta(1)
        history, bounds = (
            DayRange(yesterday - timedelta(days - 1), yesterday),
            None if plan.is_paris(place) else area.bounds,
        )
        plan.write_plan(folder, name, bounds, timezone, history, urls, settings.secret("openaq_key"))
    steps = {
        "streets.graphml": lambda path: osm.fetch_streets(area, path),
        "open_spaces.geojson": lambda path: osm.fetch_open_spaces(area, path),
    }
    if buildings:
        steps["buildings.parquet"] = lambda path: osm.fetch_buildings(area, path)
    if counts := read_config(folder).sources.get("paris_counts"):
        steps["traffic/counters.csv"] = lambda path: plan.write_counters(path, counts)
    failures = []
    for file in (file for file in steps if not (folder / file).exists()):
        terminal.say(f"Fetching {file}")
        try:
            steps[file](folder / file)
        except _FAILURES as error:
            failures.append(f"{file}: {_reason(error)}")
    if failures := failures + _backfill(folder, settings):
        raise UnavailableError(f"{'; '.join(failures)}. The rest is saved: run the command again to resume")
    terminal.say(f"Done. Start it with: streetair up {folder}")


# The last three come of a reply that is not in its provider's usual shape.
_FAILURES = (InputError, UnavailableError, AttributeError, LookupError, TypeError)


def _reason(error: Exception) -> str:
    return (
        str(error) if isinstance(error, InputError | UnavailableError) else f"an unexpected reply ({error!r})"
    )


def _backfill(path: Path, settings: "Settings") -> list[str]:
    from streetair.inputs.bootstrap.backfill import backfill, parts
    from streetair.inputs.folder.city_folder import CityFolder
    from streetair.inputs.sources import configured

    folder, failures = CityFolder(path, terminal.say), []
    if folder.config.train is None:
        return []
    days = DayRange.parse(folder.config.train)
    with terminal.progress() as bars:
        for source in configured(folder.config):
            total = len(parts(folder, source, days))
            steps = backfill(folder, source, days, settings.secret(source.key_setting))
            try:
                present = sum(bars.track(steps, total, description=source.name))
                terminal.say(f"{source.name}: {present} of {total} files of history for {days}")
            except _FAILURES as error:
                failures.append(f"{source.name}: {_reason(error)}")
    return failures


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

"""Checks a city's folder before its services start, and chooses its days."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from streetair.core.hours import DayRange
from streetair.core.pollutants import Pollutant
from streetair.errors import InputError
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.folder.replay import Replay
from streetair.inputs.sources import configured, sources_of
from streetair.runtime.settings import Settings
from streetair.science.models import model_named

Say = Callable[[str], None]


class Plan(NamedTuple):
    city: str
    pollutants: tuple[Pollutant, ...]
    geometry: str
    asked_days: DayRange | None  # of training
    train: DayRange | None  # those, or else a live city's latest
    replay: DayRange | None
    say: Say  # which names the city, if there are many


def check_city(path: Path, settings: Settings, once: bool, say: Say) -> Plan:
    """Read all that the services will, so that a mistake is one line here and not ten logs."""
    folder = CityFolder(path, say, lambda error: say(f"{error} (the file is set aside)"))
    config, files = folder.config, Replay(folder)
    train, replay = settings.days_of(config)
    if once and not replay:
        raise InputError("--once needs an end: add --replay C/D")
    each = [files.of(pollutant) for pollutant in folder.pollutants]
    for pollutant in folder.pollutants:
        model_named(settings.model, for_map=True, pollutant=pollutant)
    folder.require_stations(folder.stations)
    configured(config)
    for kind in dict.fromkeys(kind for one in each for kind in one.kinds):
        files.tables(kind)
    has_a_past = settings.state or "kafka" in settings.model_fields_set
    for days in filter(None, (train, replay)):
        try:
            _require_some_readings(each, days, say)
        except InputError as error:
            if days is replay or not has_a_past:
                raise
            say(f"{error} (only what an earlier run sent of those days can be trained on)")
    if folder.frames():
        folder.view  # noqa: B018 (it raises if there is none)
    city = folder.city
    label = "Simulated city" if config.simulated else "City"
    say(f"{label} {city.name}: {city.graph.vertex_count:,} vertices, {len(city.stations)} stations")
    for pollutant in folder.pollutants:
        if not replay and not sources_of(config, key := pollutant.key):
            say(
                f"There is no {pollutant.name} source in city.toml: "
                f"only files put in {key}/ will give new readings."
            )
    latest = (one.latest_days(settings.train_days) for one in each)
    chosen = train or (None if replay else next(filter(None, latest), None))
    return Plan(city.name, folder.pollutants, city.graph.id, train, chosen, replay, say)


def _require_some_readings(each: Sequence[Replay], days: DayRange, say: Say) -> None:
    """One pollutant is enough to start with. The others are only spoken of."""
    refusals = []
    for files in each:
        try:
            files.require_readings(days)
        except InputError as error:
            refusals.append(error)
    if len(refusals) == len(each):
        raise refusals[0]
    for refusal in refusals:
        say(f"{refusal} (the other pollutants go on without it)")

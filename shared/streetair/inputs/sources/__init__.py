"""Outside services that have readings, weather or counts. A new one is one file, and one line here."""

from dataclasses import replace

from streetair.core.config import CityConfig
from streetair.core.pollutants import POLLUTANTS
from streetair.core.readings import Kind
from streetair.errors import InputError
from streetair.inputs.sources import airnow, airparif, eea, lcsqa, open_meteo, openaq, paris_counts
from streetair.inputs.sources.interface import READINGS, Source

SOURCES = {
    source.name: source
    for source in (
        Source(
            "eea",
            READINGS,
            eea.fetch,
            days_per_file=366,
            least_poll_s=20 * 60,
            least_window_h=48,
            find_stations=eea.find_stations,
            countries=eea.COUNTRIES,
            needs_ids=True,
        ),
        Source(
            "airnow",
            READINGS,
            airnow.fetch,
            days_per_file=1,
            least_poll_s=10 * 60,
            find_stations=airnow.find_stations,
            countries=airnow.COUNTRIES,
        ),
        Source("lcsqa", READINGS, lcsqa.fetch, days_per_file=1),
        Source(
            "airparif", READINGS, airparif.fetch, days_per_file=366, least_poll_s=6 * 3600, least_window_h=96
        ),
        Source(
            "openaq",
            READINGS,
            openaq.fetch,
            key_setting="openaq_key",
            spacing_s=1.9,  # 2,000 an hour
            find_stations=openaq.find_stations,
            needs_ids=True,
        ),
        Source("open_meteo", "weather", open_meteo.fetch, key_setting="open_meteo_key"),
        Source(
            "paris_counts",
            "counts",
            paris_counts.fetch,
            days_per_file=1,
            least_poll_s=3 * 3600,
            least_window_h=96,
        ),
    )
}


def configured(config: CityConfig) -> list[Source]:
    for name in config.sources.keys() - SOURCES.keys():
        raise InputError(f"city.toml: [sources.{name}] is unknown; choose from {', '.join(SOURCES)}")
    return [SOURCES[name] for name in config.sources]


def sources_of(config: CityConfig, kind: Kind) -> list[Source]:
    """Those that are asked for this kind of table, with it as their kind."""
    if kind not in POLLUTANTS:
        return [source for source in configured(config) if source.kind == kind]

    def has_it(source: Source) -> bool:
        own = config.sources[source.name]
        has_none = not (
            own.ids or own.pollutant_ids
        )  # it is asked all the same, so that it says what it lacks
        return not source.needs_ids or has_none or bool(own.for_pollutant(POLLUTANTS[kind]).ids)

    return [replace(s, kind=kind) for s in configured(config) if s.kind == READINGS and has_it(s)]

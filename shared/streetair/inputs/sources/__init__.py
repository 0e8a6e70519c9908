"""Outside services that have NO2, weather or counts. A new one is one file, and one line here."""

from streetair.core.config import CityConfig
from streetair.core.pollutants import NO2
from streetair.errors import InputError
from streetair.inputs.sources import airnow, airparif, eea, lcsqa, open_meteo, openaq, paris_counts
from streetair.inputs.sources.interface import Source

SOURCES = {
    source.name: source
    for source in (
        Source(
            "eea",
            NO2.key,
            eea.fetch,
            days_per_file=366,
            least_poll_s=20 * 60,
            least_window_h=48,
            find_stations=eea.find_stations,
            countries=eea.COUNTRIES,
        ),
        Source(
            "airnow",
            NO2.key,
            airnow.fetch,
            days_per_file=1,
            least_poll_s=10 * 60,
            find_stations=airnow.find_stations,
            countries=airnow.COUNTRIES,
        ),
        Source("lcsqa", NO2.key, lcsqa.fetch, days_per_file=1),
        Source(
            "airparif", NO2.key, airparif.fetch, days_per_file=366, least_poll_s=6 * 3600, least_window_h=96
        ),
        Source(
            "openaq",
            NO2.key,
            openaq.fetch,
            key_setting="openaq_key",
            spacing_s=1.9,  # 2,000 an hour
            find_stations=openaq.find_stations,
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

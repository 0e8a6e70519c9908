"""The air-quality index of every street in one hour."""

from collections.abc import Sequence

import msgspec

from streetair.events.base import Moment
from streetair.events.forecasts import ForecastMap
from streetair.events.outputs import HourlyMap
from streetair.maps.aqi import Rating, caveat, whole_numbers


class AqiMap(msgspec.Struct, frozen=True, kw_only=True, tag="pollution-map.aqi.v1", tag_field="schema"):
    city: str
    hour: Moment
    scale: str
    simulated: bool
    revisions: dict[str, int]  # of the maps that it rests on, by their pollutant
    missing: tuple[str, ...]  # the pollutants that are not in it
    notes: tuple[str, ...]
    credits: tuple[str, ...]
    geometry: str
    street_aqi: list[int | None]  # per edge, like the next two
    street_band: list[str | None]
    street_set_by: list[str | None]  # the pollutant that sets it
    # Only of a coming hour. Where the pollutants' forecasts differ in age, these are the oldest one's.
    issued: Moment | None = None
    lead_h: int | None = None


def aqi_map(maps: Sequence[HourlyMap | ForecastMap], rating: Rating, notes: Sequence[str] = ()) -> AqiMap:
    """From the descriptions of one hour's maps, and the rating of their streets."""
    missing = tuple(pollutant.name for pollutant in rating.missing)
    used = [hourly for hourly in maps if hourly.pollutant not in missing]
    forecasts = [each for each in used if isinstance(each, ForecastMap)]
    oldest = min(forecasts, key=lambda each: each.issued, default=None)
    notes = [*notes, *dict.fromkeys(note for each in forecasts for note in each.notes)]
    return AqiMap(
        city=maps[0].city,
        hour=maps[0].hour,
        scale=rating.scale.name,
        simulated=maps[0].simulated,
        revisions={hourly.pollutant: hourly.revision for hourly in used},
        missing=missing,
        notes=(*notes, *filter(None, [caveat(rating.missing)])),
        credits=tuple(dict.fromkeys(credit for hourly in maps for credit in hourly.credits)),
        geometry=maps[0].geometry,
        street_aqi=whole_numbers(rating.aqi),
        street_band=[None if n is None else rating.scale.bands[n].name for n in whole_numbers(rating.band)],
        street_set_by=rating.set_by,
        issued=oldest.issued if oldest else None,
        lead_h=oldest.lead_h if oldest else None,
    )

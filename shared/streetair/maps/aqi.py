"""The air-quality index (AQI): each pollutant is rated on the city's scale, and the worst one sets the index."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from streetair.core.arrays import Array
from streetair.core.pollutants import NO2, O3, PM10, PM25, POLLUTANTS, Pollutant

# An index that lacks all of one of these groups may well be too low.
NEEDED = ((NO2,), (O3,), (PM25, PM10))


class AqiBand(NamedTuple):
    name: str
    colour: str
    up_to: int | None  # the highest index in it
    advice: str


class AqiScale(ABC):
    key: str  # in city.toml
    name: str  # in every output, since other scales give the same names to other limits
    bands: tuple[AqiBand, ...]

    def hours_needed(self, pollutant: Pollutant) -> int:
        return 1

    @abstractmethod
    def rate(self, pollutant: Pollutant, recent: Array) -> Array:
        """(n,) from (hours needed, n) µg/m³, oldest first. Its whole part is the index; the rest breaks ties."""


class _European(AqiScale):
    """Its index is the band's number, from 1 to 6. Every pollutant is rated by the mean of one hour."""

    key, name = "european", "European Air Quality Index (2024)"
    _ADVICE = (
        "The air is clean: a good time to be outdoors.",
        "Outdoor plans need no change.",
        "If you have heart or lung trouble and feel it, go easier on hard exercise outdoors.",
        "Children, older people and anyone with heart or lung trouble should move hard exercise indoors.",
        "Everyone should cut down on exercise outdoors, and those at risk should skip it.",
        "Everyone should avoid exertion outdoors, and those at risk should stay in if they can.",
    )
    bands = tuple(
        AqiBand(band.name, band.colour, number, advice)
        for number, (band, advice) in enumerate(zip(NO2.bands, _ADVICE, strict=True), 1)
    )

    def rate(self, pollutant: Pollutant, recent: Array) -> Array:
        edges = [band.up_to for band in pollutant.bands if band.up_to]
        value, limits = np.round(recent[-1].astype(float), 2), np.array([0, *edges, 10 * edges[-1]])
        band = np.digitize(value, edges, right=True)
        return np.asarray(1 + band + np.clip((value - limits[band]) / np.diff(limits)[band], 0, 1) * 0.99)


class _UnitedStates(AqiScale):
    key, name = "us", "US Air Quality Index (2024), NowCast"
    bands = (
        AqiBand("Good", "#00e400", 50, "The air is clean: a good time to be outdoors."),
        AqiBand(
            "Moderate",
            "#ffff00",
            100,
            "If polluted air readily affects you, keep hard exercise outdoors short.",
        ),
        AqiBand(
            "Unhealthy for sensitive groups",
            "#ff7e00",
            150,
            "Children, older people and anyone with heart or lung trouble should go easier outdoors.",
        ),
        AqiBand(
            "Unhealthy",
            "#ff0000",
            200,
            "Everyone should cut down on exercise outdoors, and those at risk should skip it.",
        ),
        AqiBand(
            "Very unhealthy",
            "#8f3f97",
            300,
            "Everyone should move exercise indoors, and those at risk should stay in.",
        ),
        AqiBand("Hazardous", "#7e0023", None, "Everyone should stay indoors, with the windows shut."),
    )
    _TOPS = np.array([50, 100, 150, 200, 300, 500])

    def hours_needed(self, pollutant: Pollutant) -> int:
        return pollutant.us_scale.nowcast_h

    def rate(self, pollutant: Pollutant, recent: Array) -> Array:
        table, recent = pollutant.us_scale, np.round(recent.astype(float), 2)
        step, edges = 10.0**-table.decimals, np.array(table.edges)
        mean = nowcast(recent, table.least_weight) if len(recent) > 1 else recent[0]
        cut = np.floor(mean / table.ug_per_unit / step + 1e-6) * step
        band = np.digitize(cut - step / 2, edges[:-1])  # past the last edge, its band's line runs on
        low, low_index = np.append(0, edges + step)[band], np.append(0, self._TOPS + 1)[band]
        index = low_index + (self._TOPS[band] - low_index) * (cut - low) / (edges[band] - low)
        return np.asarray(index + 0.5)


EUROPEAN, UNITED_STATES = _European(), _UnitedStates()
SCALES = {scale.key: scale for scale in (EUROPEAN, UNITED_STATES)}


def nowcast(recent: Array, least_weight: float) -> Array:
    """(n,) a mean of (H, n) hours, oldest first, that leans on the newest the more they vary.

    It is NaN unless two of the last three hours are known.
    """
    known = np.isfinite(recent)
    low, high = np.fmin.reduce(recent), np.fmax.reduce(recent)
    weight = np.maximum(np.nan_to_num(low / np.maximum(high, 1e-9)), max(least_weight, 1e-9))
    weights = known * weight ** np.arange(len(recent))[::-1, None]
    total = np.where(known[-3:].sum(axis=0) >= 2, weights.sum(axis=0), np.nan)
    return np.asarray((weights * np.nan_to_num(recent)).sum(axis=0) / total)


class Rating(NamedTuple):
    """Of n places."""

    scale: AqiScale
    by_pollutant: Array  # (pollutants, n) in the order of POLLUTANTS; NaN where one is missing

    @classmethod
    def of(cls, scale: AqiScale, recent: Mapping[Pollutant, Array], count: int) -> "Rating":
        """``recent`` is as ``rate`` takes it. It has NaN for an hour whose map rests on no station."""
        absent = np.full(count, np.nan)
        return cls(
            scale,
            np.array([scale.rate(p, recent[p]) if p in recent else absent for p in POLLUTANTS.values()]),
        )

    @property
    def aqi(self) -> Array:
        """NaN where every pollutant is missing, as in the next."""
        return np.asarray(np.floor(np.fmax.reduce(self.by_pollutant)))

    @property
    def band(self) -> Array:
        """Positions in the scale's bands."""
        edges = [band.up_to for band in self.scale.bands[:-1] if band.up_to]
        return np.where(np.isnan(self.aqi), np.nan, np.digitize(self.aqi, edges, right=True))

    @property
    def set_by(self) -> list[str | None]:
        """The name of the worst pollutant."""
        names, worst = (
            [p.name for p in POLLUTANTS.values()],
            np.nan_to_num(self.by_pollutant, nan=-1).argmax(axis=0),
        )
        return [names[p] if known else None for p, known in zip(worst, np.isfinite(self.aqi), strict=True)]

    @property
    def missing(self) -> list[Pollutant]:
        """Those that no place has."""
        return [
            p
            for p, rated in zip(POLLUTANTS.values(), self.by_pollutant, strict=True)
            if np.isnan(rated).all()
        ]


def is_enough(pollutants: Collection[Pollutant]) -> bool:
    return all(any(pollutant in pollutants for pollutant in group) for group in NEEDED)


def caveat(missing: Collection[Pollutant]) -> str | None:
    """What must be said of an index that lacks these."""
    if is_enough([pollutant for pollutant in POLLUTANTS.values() if pollutant not in missing]):
        return None
    names = ", ".join(pollutant.name for pollutant in missing)
    return f"The index lacks {names}, so the air may be worse than it says."


def whole_numbers(values: Array) -> list[int | None]:
    return [None if np.isnan(value) else int(value) for value in values.tolist()]

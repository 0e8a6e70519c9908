"""The days on which a city's traffic is that of a day off."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, get_args

import numpy as np

from streetair.core.archive import stored
from streetair.core.arrays import Array
from streetair.errors import InputError

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
_YEARS = range(1990, 2101)


@stored
@dataclass(frozen=True)
class Calendar:
    """The holidays are listed in full, so that a stored model's hours never change with a library's version."""

    weekend: tuple[int, ...] = (5, 6)  # Monday is 0
    holidays: tuple[str, ...] = ()  # ISO dates

    @classmethod
    def of(cls, weekend: tuple[Weekday, ...], region: str | None, days_off: tuple[date, ...]) -> "Calendar":
        days = {*days_off, *(public_holidays(region) if region else ())}
        return cls(tuple(sorted(map(WEEKDAYS.index, set(weekend)))), tuple(sorted(map(date.isoformat, days))))

    def is_day_off(self, days: list[date]) -> Array:
        holidays = set(self.holidays)
        return np.array([day.weekday() in self.weekend or day.isoformat() in holidays for day in days], bool)


USUAL_WEEK = Calendar()


def public_holidays(region: str) -> list[date]:
    """``region`` is an ISO 3166 code: of a country, like FR, or of a part of one, like DE-BE."""
    import holidays

    country, _, part = region.upper().partition("-")
    try:
        return list(holidays.country_holidays(country, subdiv=part or None, years=_YEARS))
    except NotImplementedError:
        known = holidays.list_supported_countries().get(country)
        choice = f"its parts are {', '.join(known)}" if known else "write it like FR, or DE-BE"
        raise InputError(f"city.toml: no public holidays are known for {region!r}; {choice}") from None

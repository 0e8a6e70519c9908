"""Remembers the last week's forecasts in Redis, and reports how they have done."""

import msgspec

from streetair.core.hours import HOUR, format_hour
from streetair.events.base import encode
from streetair.events.forecasts import VerifiedSkill
from streetair.maps.forecasts import IssuedForecast
from streetair.maps.verification import VERIFIED_H, PastForecast, verify
from streetair.runtime import metrics
from streetair.runtime.ledger import Ledger
from streetair.runtime.service import Service

_REPORTED_LEADS_H = 1, 6, 24, 48


class Checker:
    def __init__(self, service: Service) -> None:
        self._labels, self._ledger = service.labels, Ledger(service.store, "forecasts")
        noted = (msgspec.json.decode(text, type=PastForecast) for text in self._ledger.entries().values())
        self._past = {each.issued: each for each in noted}

    def check(self, newest: IssuedForecast) -> dict[int, VerifiedSkill]:
        """Against the readings that the newest forecast rests on."""
        oldest = newest.issued - VERIFIED_H * HOUR
        self._past = {issued: each for issued, each in self._past.items() if issued >= oldest}
        self._ledger.forget(format_hour(oldest).__gt__)
        verified = verify(self._past.values(), newest.past)
        for lead_h in _REPORTED_LEADS_H:
            skill, labels = verified.get(lead_h), (*self._labels, lead_h)
            metrics.FORECAST_RMSE.labels(*labels).set(skill.rmse if skill else float("nan"))
            metrics.FORECAST_NAIVE_RMSE.labels(*labels).set(skill.naive_rmse if skill else float("nan"))
            metrics.FORECAST_COVERAGE.labels(*labels).set(skill.coverage if skill else float("nan"))
        return verified

    def remember(self, published: IssuedForecast) -> None:
        self._past[published.issued] = past = PastForecast.of(published)
        self._ledger.set(format_hour(past.issued), encode(past).decode())

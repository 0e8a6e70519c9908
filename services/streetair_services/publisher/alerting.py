"""Puts each map's finding through the alert rule, in the order of the hours.

Maps come from several partitions, so a finding waits a little for the hour before it.
"""

import time
from datetime import datetime

import msgspec

from streetair.city.city import City
from streetair.events.base import encode
from streetair.events.outputs import Alert, HourlyMap
from streetair.events.topics import ALERTS
from streetair.hours import HOUR, format_hour
from streetair.maps import alerts
from streetair.runtime import metrics
from streetair.runtime.ledger import Ledger
from streetair.runtime.service import Service

_EPISODE = "episode"
_FIRST_WAIT_S = 3


class Alerter:
    def __init__(self, service: Service, city: City) -> None:
        self._service, self._ledger = service, Ledger(service.store, "alerts")
        self._graph = city.graph

    def consider(self, hourly: HourlyMap) -> None:
        settings = self._service.settings
        finding = alerts.assess(hourly, self._graph, settings.alert_threshold, settings.alert_probability)
        with self._service.store.lock("alerts"):
            self._ledger.set(format_hour(hourly.hour), encode((time.time(), hourly.hour, finding)).decode())
        self.release()

    def release(self) -> None:
        service = self._service
        with service.store.lock("alerts"):
            waiting = self._ledger.entries()
            noted = waiting.pop(_EPISODE, None)
            episode = msgspec.json.decode(noted, type=alerts.Episode) if noted else self._from_the_topic()
            for entry in sorted(waiting):
                came_s, hour, finding = msgspec.json.decode(
                    waiting[entry], type=tuple[float, datetime, Alert | None]
                )
                is_next = episode.hour is not None and hour <= episode.hour + HOUR
                if not is_next and time.time() < came_s + (
                    service.settings.grace_s if episode.hour else _FIRST_WAIT_S
                ):
                    break
                episode, alert = alerts.advance(episode, hour, finding)
                if alert:
                    service.send(alert)
                self._ledger.set(_EPISODE, encode(episode).decode())
                self._ledger.forget(entry.__eq__)
        metrics.ALERT_ACTIVE.labels(service.city).set(episode.since is not None)

    def _from_the_topic(self) -> alerts.Episode:
        last = [alert for _, alert in self._service.bus.events(ALERTS, last=1)]
        episode = alerts.after(last[-1]) if last else alerts.Episode()
        self._ledger.set(_EPISODE, encode(episode).decode())
        return episode

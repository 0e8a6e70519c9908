"""Keeps what each recent map says of the threshold, and sends the alerts that follow from that."""

from datetime import datetime
from typing import NamedTuple

import msgspec

from streetair.core.city.graph import StreetGraph
from streetair.core.hours import HOUR, format_hour
from streetair.events.base import encode
from streetair.events.outputs import Alert, HourlyMap
from streetair.events.topics import ALERTS
from streetair.maps import alerts
from streetair.runtime import metrics
from streetair.runtime.ledger import Ledger
from streetair.runtime.service import Service
from streetair_services.publisher.map_history import MapHistory
from streetair_services.publisher.running_means import RunningMeans

WINDOW_H = 7 * 24  # at the least, back from the newest hour that has readings


class _Finding(NamedTuple):
    came_s: float
    hour: datetime
    alert: Alert | None


class Alerter:
    def __init__(self, service: Service, graph: StreetGraph, history: MapHistory) -> None:
        settings = service.settings
        self._service, self._graph, self._ledger = service, graph, Ledger(service.store, "alerts")
        rule = service.config.alert_rule(service.pollutant, settings.alert_threshold)
        self._means = RunningMeans(history, graph, rule.averaging_h) if rule.averaging_h > 1 else None
        self._thresholds = alerts.Thresholds.of(rule, settings.alert_end_share, settings.alert_probability)
        self._window = max(WINDOW_H, settings.window_h) * HOUR
        self._ledger.forget("episode".__eq__)  # format 1 noted there what is now read from the topic
        findings = (msgspec.json.decode(text, type=_Finding) for text in self._ledger.entries().values())
        self._findings = {finding.hour: finding for finding in findings}
        self._sent = [alert for _, alert in service.bus.events(ALERTS)]
        self._is_settled = False

    def consider(self, hourly: HourlyMap) -> None:
        """Note what a map calls for. Call it before publishing the map, so that a crash cannot lose an alert."""
        if self._means:
            for last, means in self._means.with_map(hourly):
                self._note(last.hour, means and alerts.assess(last, self._graph, self._thresholds, means))
        elif hourly.basis == "stations":
            self._note(hourly.hour, alerts.assess(hourly, self._graph, self._thresholds))
        if hourly.basis != "stations" and hourly.hour in self._findings:
            del self._findings[hourly.hour]
            self._ledger.forget(format_hour(hourly.hour).__eq__)
        self._is_settled = False

    def _note(self, hour: datetime, alert: Alert | None) -> None:
        self._findings[hour] = finding = _Finding(self._service.now_s(), hour, alert)
        self._ledger.set(format_hour(hour), encode(finding).decode())

    def release(self) -> None:
        if self._is_settled:
            return
        ready = self._ready()
        due = alerts.alerts_due({finding.hour: finding.alert for finding in ready}, self._sent)
        for alert in due:
            self._service.send(alert)
            self._sent.append(alert)
        # After news of a past episode, the last message must still tell how things stand.
        if (running := alerts.running(self._sent)) and running != self._sent[-1]:
            self._service.send(running)
            self._sent.append(running)
        metrics.ALERT_ACTIVE.labels(*self._service.labels).set(running is not None)
        if len(ready) == len(self._findings):
            self._forget_old()
            self._is_settled = True

    def _ready(self) -> list[_Finding]:
        service = self._service
        if service.replay is not None:  # its maps come in order
            return list(self._findings.values())
        came_s = {hour: finding.came_s for hour, finding in self._findings.items()}
        quiet_since_s = service.now_s() - service.settings.grace_s
        return [self._findings[hour] for hour in alerts.settled_hours(came_s, quiet_since_s)]

    def _forget_old(self) -> None:
        if self._findings and min(self._findings) < (oldest := max(self._findings) - self._window):
            self._findings = {hour: finding for hour, finding in self._findings.items() if hour >= oldest}
            self._ledger.forget(format_hour(oldest).__gt__)

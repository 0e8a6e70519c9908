"""Every Prometheus metric. Each has the label ``city``, and appears in the service that sets it."""

from collections.abc import Iterator
from typing import TypeVar

from prometheus_client import REGISTRY, Counter, Gauge, Histogram, Metric, disable_created_metrics
from prometheus_client.registry import Collector

from streetair.core.pollutants import NO2

disable_created_metrics()  # type: ignore[no-untyped-call]

BY_POLLUTANT = "streetair_pollutant_"
_M = TypeVar("_M", Counter, Gauge)


class _No2Alone(Collector):
    """Repeats NO2's series without the pollutant in their name or labels. Rules on those names mean NO2."""

    def __init__(self, metric: Counter | Gauge) -> None:
        self._metric = metric

    def collect(self) -> Iterator[Metric]:
        for family in self._metric.collect():
            plain = Metric(family.name.replace(BY_POLLUTANT, "streetair_"), family.documentation, family.type)
            for sample in family.samples:
                labels = dict(sample.labels)
                if labels.pop("pollutant") == NO2.key:
                    plain.add_sample(sample.name.replace(BY_POLLUTANT, "streetair_"), labels, sample.value)
            yield plain


def _by_pollutant(kind: type[_M], name: str, meaning: str, *labels: str) -> _M:
    metric = kind(f"{BY_POLLUTANT}{name}", meaning, ("city", "pollutant", *labels))
    REGISTRY.register(_No2Alone(metric))
    return metric


def _counter(name: str, meaning: str, *labels: str) -> Counter:
    return Counter(f"streetair_{name}", meaning, ("city", *labels))


def _gauge(name: str, meaning: str, *labels: str) -> Gauge:
    return Gauge(f"streetair_{name}", meaning, ("city", *labels))


HEARTBEAT = _gauge("heartbeat_timestamp_seconds", "When the work loop last turned", "service")
SET_ASIDE = _gauge(
    "city_set_aside", "1 while this city fails in this service, and the others go on", "service"
)
CONSUMED = _counter("events_consumed_total", "Events handled", "service", "topic")
PRODUCED = _counter("events_produced_total", "Events that Kafka acknowledged", "service", "topic")
DEAD = _counter("events_dead_total", "Events sent to dead letters", "service")
LATE = _by_pollutant(
    Counter, "events_late_total", "Inputs that changed an hour after it had gone out", "kind"
)
REPEATED = _counter("events_repeated_total", "Events that said nothing new", "service")
LAG = _gauge("consumer_lag_events", "Events waiting in this worker's partitions", "service", "topic")
HANDLING = Histogram(
    "streetair_handling_seconds",
    "The time to handle one event",
    ("city", "service"),
    buckets=(0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60),
)
RETRIES = _counter("dependency_retries_total", "Attempts that Kafka or Redis did not answer", "service")

SOURCE_HOUR = _gauge(
    "source_hour_timestamp_seconds",
    "The end of a source's newest hour with data, history aside",
    "kind",
    "source",
)
SOURCE_ERRORS = _counter("source_errors_total", "Readings of a source that failed", "kind", "source")
FILES_SET_ASIDE = _gauge("files_set_aside", "Files in the city folder that cannot be read", "kind")
CAPTURE_GAPS = _counter("capture_gaps_total", "Captures that gave no frame", "reason")
FRAMES_REFUSED = _counter("frames_refused_total", "Frames that gave no traffic", "reason")

OPEN_HOURS = _by_pollutant(Gauge, "open_hours", "Hours that wait for an input")
DEADLINE = _by_pollutant(
    Gauge, "deadline_seconds", "How long after its end an hour waits for this kind of input", "kind"
)
HOURS = _by_pollutant(Counter, "hours_total", "Revisions of hours that went out", "complete")
SENSOR_FAULTS = _by_pollutant(
    Counter, "sensor_faults_total", "Readings left out of a map", "station", "fault"
)

MODEL = _by_pollutant(Gauge, "model_info", "1 for the bundle that serves", "model", "version")
MODEL_TRAINED = _by_pollutant(Gauge, "model_trained_timestamp_seconds", "When that bundle was trained")
MODEL_RMSE = _by_pollutant(
    Gauge, "model_rmse_micrograms_per_cubic_meter", "Its held-out error when it was trained"
)
LIVE_RMSE = _by_pollutant(
    Gauge, "live_rmse_micrograms_per_cubic_meter", "Leave-one-station-out error of the last 24 maps"
)
BUNDLES_REFUSED = _by_pollutant(
    Counter, "bundles_refused_total", "Bundles that were corrupt, or for other streets"
)
TRAININGS = _by_pollutant(Counter, "trainings_total", "Trainings", "outcome")

MAP_PUBLISHED = _by_pollutant(Gauge, "map_published_timestamp_seconds", "When the last map was published")
MAP_HOUR = _by_pollutant(Gauge, "map_hour_timestamp_seconds", "The end of the newest hour that has a map")
MAP_STATIONS = _by_pollutant(Gauge, "map_stations", "The stations behind that map")
ALERT_ACTIVE = _by_pollutant(Gauge, "alert_active", "1 while the threshold is probably exceeded")

FORECAST_ISSUED = _gauge(
    "forecast_issued_timestamp_seconds",
    "The end of the last hour that the newest forecast knows",
    "pollutant",
)
FORECAST_WEATHER = _gauge("forecast_has_weather", "1 if it had a weather forecast", "pollutant")
FORECAST_RMSE = _gauge(
    "forecast_rmse_micrograms_per_cubic_meter",
    "The error of the last week's forecasts at the stations",
    "pollutant",
    "lead_h",
)
FORECAST_NAIVE_RMSE = _gauge(
    "forecast_naive_rmse_micrograms_per_cubic_meter", "That of the best naive forecast", "pollutant", "lead_h"
)
FORECAST_COVERAGE = _gauge(
    "forecast_coverage_ratio", "The share of those readings inside the 90% interval", "pollutant", "lead_h"
)
WARNING_ACTIVE = _gauge(
    "early_warning_active", "1 while the threshold is forecast to be exceeded", "pollutant"
)

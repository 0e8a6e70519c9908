"""Every Prometheus metric. Each has the label ``city``, and appears in the service that sets it."""

from prometheus_client import Counter, Gauge, Histogram, disable_created_metrics

disable_created_metrics()  # type: ignore[no-untyped-call]


def _counter(name: str, meaning: str, *labels: str) -> Counter:
    return Counter(f"streetair_{name}", meaning, ("city", *labels))


def _gauge(name: str, meaning: str, *labels: str) -> Gauge:
    return Gauge(f"streetair_{name}", meaning, ("city", *labels))


HEARTBEAT = _gauge("heartbeat_timestamp_seconds", "When the work loop last turned", "service")
CONSUMED = _counter("events_consumed_total", "Events handled", "service", "topic")
PRODUCED = _counter("events_produced_total", "Events that Kafka acknowledged", "service", "topic")
DEAD = _counter("events_dead_total", "Events sent to dead letters", "service")
LATE = _counter("events_late_total", "Inputs that changed an hour after it had gone out", "kind")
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

OPEN_HOURS = _gauge("open_hours", "Hours that wait for an input")
DEADLINE = _gauge("deadline_seconds", "How long after its end an hour waits for this kind of input", "kind")
HOURS = _counter("hours_total", "Revisions of hours that went out", "complete")
SENSOR_FAULTS = _counter("sensor_faults_total", "Readings left out of a map", "station", "fault")

MODEL = _gauge("model_info", "1 for the bundle that serves", "model", "version")
MODEL_TRAINED = _gauge("model_trained_timestamp_seconds", "When that bundle was trained")
MODEL_RMSE = _gauge("model_rmse_micrograms_per_cubic_meter", "Its held-out error when it was trained")
LIVE_RMSE = _gauge("live_rmse_micrograms_per_cubic_meter", "Leave-one-station-out error of the last 24 maps")
BUNDLES_REFUSED = _counter("bundles_refused_total", "Bundles that were corrupt, or for other streets")
TRAININGS = _counter("trainings_total", "Trainings", "outcome")

MAP_PUBLISHED = _gauge("map_published_timestamp_seconds", "When the last map was published")
MAP_HOUR = _gauge("map_hour_timestamp_seconds", "The end of the newest hour that has a map")
MAP_STATIONS = _gauge("map_stations", "The stations behind that map")
ALERT_ACTIVE = _gauge("alert_active", "1 while the NO2 threshold is probably exceeded")

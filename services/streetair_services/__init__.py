"""The ten services, and the command line. Each service's package has ``run(worker)``."""

SERVICES = (
    "capture",
    "colour_extraction",
    "sensor_ingest",
    "weather_ingest",
    "count_ingest",
    "aggregator",
    "reconstructor",
    "publisher",
    "trainer",
    "forecaster",
)
AGENTS = ("colour_extraction", "aggregator", "reconstructor", "publisher")

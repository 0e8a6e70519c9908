"""The road counters' flow, speed and occupancy → `counts`."""

from streetair.runtime.service import Service
from streetair_services.ingest.tables import run_ingest


def run(service: Service) -> None:
    run_ingest(service, "counts")

"""The road counters' flow, speed and occupancy → `counts`."""

from streetair.runtime.ingest import run_ingest
from streetair.runtime.service import Service


def run(service: Service) -> None:
    run_ingest(service, "counts")

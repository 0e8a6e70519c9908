"""The stations' readings → `sensors`."""

from streetair.runtime.service import Service
from streetair_services.ingest.tables import run_ingest


def run(service: Service) -> None:
    run_ingest(service, service.pollutant.key)

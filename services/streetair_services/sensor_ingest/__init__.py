"""The stations' readings → `sensors` for NO2, and `readings` for the other pollutants."""

from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

from streetair.runtime.service import Service
from streetair_services.ingest.polling import SourceClients
from streetair_services.ingest.tables import run_ingest


def run(service: Service) -> None:
    """Each pollutant has a thread, so that a slow source holds up only those that it serves."""
    clients = SourceClients(service)
    with ThreadPoolExecutor(len(service.pollutants)) as threads:
        runs = [
            threads.submit(run_ingest, each, each.pollutant.key, clients) for each in service.each_pollutant()
        ]
        ended = wait(runs, return_when=FIRST_COMPLETED).done
        service.stopping.set()
    ended.pop().result()

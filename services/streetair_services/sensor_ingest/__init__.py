"""The stations' readings → `sensors` for NO2, and `readings` for the other pollutants."""

from streetair.runtime.isolation import run_in_threads
from streetair.runtime.worker import Worker
from streetair_services.ingest.polling import SourceClients
from streetair_services.ingest.tables import Ingest


def run(worker: Worker) -> None:
    pollutants = [each for city in worker.services.values() for each in city.each_pollutant()]
    clients = {each.city: SourceClients(each) for each in pollutants}
    run_in_threads(worker, pollutants, lambda each: Ingest(each, each.pollutant.key, clients[each.city]).run)

"""Temperature and wind → `weather`."""

from streetair.runtime.isolation import run_in_threads
from streetair.runtime.worker import Worker
from streetair_services.ingest.polling import SourceClients
from streetair_services.ingest.tables import Ingest


def run(worker: Worker) -> None:
    run_in_threads(
        worker, worker.services.values(), lambda city: Ingest(city, "weather", SourceClients(city)).run
    )

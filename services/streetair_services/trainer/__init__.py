"""Each pollutant's `hours` → a bundle in Redis, and a notice on `models`: at the start, daily, and on demand."""

from streetair.runtime.isolation import OpenCities
from streetair.runtime.service import Service
from streetair.runtime.worker import Worker
from streetair_services.ingest.tables import tolerant_folder
from streetair_services.trainer.training import Trainer


def run(worker: Worker) -> None:
    """One training at a time, so that many cities need no more memory for it than the largest."""
    cities = OpenCities(worker, _open)
    while True:
        cities.take_turns(_turn)
        worker.sleep(0.25)


def _open(service: Service) -> list[Trainer]:
    folder = tolerant_folder(service)
    return [Trainer(each, folder) for each in service.each_pollutant()]


def _turn(trainers: list[Trainer]) -> None:
    for trainer in trainers:
        trainer.turn()
    for trainer in trainers:  # only now, since the pollutants share the city's operators
        trainer.rest()

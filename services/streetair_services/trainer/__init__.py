"""Each pollutant's `hours` → a bundle in Redis, and a notice on `models`: at the start, daily, and on demand."""

from streetair.runtime.service import Service
from streetair_services.ingest.tables import tolerant_folder
from streetair_services.trainer.training import Trainer


def run(service: Service) -> None:
    folder = tolerant_folder(service)
    trainers = [Trainer(each, folder) for each in service.each_pollutant()]
    while True:
        for trainer in trainers:
            service.retrying(trainer.turn)
        service.sleep(0.25)

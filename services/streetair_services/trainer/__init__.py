"""`hours` → a bundle in Redis, and a notice on `models`. At the start, on a schedule, and on demand."""

from streetair.runtime.service import Service
from streetair_services.trainer.training import Trainer


def run(service: Service) -> None:
    trainer = Trainer(service)
    while True:
        service.retrying(trainer.turn)
        service.sleep(0.25)

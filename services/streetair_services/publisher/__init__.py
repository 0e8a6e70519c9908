"""`fields` → the public topics, the web map and the API."""

from streetair.city.folder import CityFolder
from streetair.events.topics import FIELDS
from streetair.runtime.agent import run_agent
from streetair.runtime.service import Service
from streetair_services.publisher.publishing import Publisher


def run(service: Service) -> None:
    publisher = Publisher(service, CityFolder(service.folder).city)
    run_agent(service, [FIELDS], publisher.publish, publisher.tick)

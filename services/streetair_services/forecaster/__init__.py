"""Each pollutant's `hours` and current bundle, and the coming weather → its `forecast` and `warnings`.

Only the newest hour matters, so it keeps no offsets: at its start it reads the last days back from the topic.
"""

import os

from streetair.runtime.isolation import OpenCities
from streetair.runtime.service import Service
from streetair.runtime.serving_bundle import ServingBundles
from streetair.runtime.worker import Worker
from streetair_services.forecaster.coming_weather import ComingWeather
from streetair_services.forecaster.issuing import Issuing
from streetair_services.forecaster.recent_hours import HoursOfCities

_NICENESS = 5  # where it shares a processor with the other services, the maps go first


def run(worker: Worker) -> None:
    os.nice(_NICENESS)
    hours = HoursOfCities(worker)

    def open(service: Service) -> list[Issuing]:
        bundles, weather = ServingBundles(service, has_metrics=False), ComingWeather(service)
        return [Issuing(each, hours.of(each), bundles, weather) for each in service.each_pollutant()]

    def turn(issuings: list[Issuing]) -> None:
        for issuing in issuings:
            issuing.turn()
        for issuing in issuings if len(worker.services) > 1 else ():
            issuing.rest()

    cities = OpenCities(worker, open)
    while True:
        worker.retrying(hours.refresh)
        cities.take_turns(turn)
        worker.sleep(1)

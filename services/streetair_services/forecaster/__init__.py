"""Each pollutant's `hours` and current bundle, and the coming weather → its `forecast` and `warnings`.

Only the newest hour matters, so it keeps no offsets: at its start it reads the last days back from the topic.
"""

import os
from functools import partial

from streetair.runtime.service import Service
from streetair.runtime.serving_bundle import ServingBundles
from streetair_services.forecaster.coming_weather import ComingWeather
from streetair_services.forecaster.issuing import Issuing

_NICENESS = 5  # where it shares a processor with the other services, the maps go first


def run(service: Service) -> None:
    os.nice(_NICENESS)
    bundles, weather = ServingBundles(service, has_metrics=False), ComingWeather(service)
    issuings = [
        service.retrying(partial(Issuing, each, bundles, weather)) for each in service.each_pollutant()
    ]
    while True:
        for issuing in issuings:
            service.retrying(issuing.turn)
        service.sleep(1)

"""The scores of particles and ozone: `python -m benchmarks.pollutant_scores CITY...`.

June 2023 is scored after training on March to May; each quarter of particles, after training on the one before.
"""

import sys
import warnings
from itertools import pairwise

import pandas

import streetair

JUNE = "2023-03-01/2023-05-31", "2023-06-01/2023-06-30"


def quarters(city, pollutant):
    hours = city.readings(pollutant=pollutant).index.tz_localize(None)
    periods = pandas.period_range(hours[0], hours[-1], freq="Q")
    return pairwise(f"{period.start_time:%F}/{period.end_time:%F}" for period in periods)


def report(path, city, pollutant, train, test):
    scores = city.evaluate(train, test, ["average", "kriging", "default"], pollutant=pollutant)
    print(f"{path}, {pollutant}, {test}, {scores.predictions.station.nunique()} stations", flush=True)
    print(scores.models.round(3).to_string(), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    cities = {path: streetair.open_city(path) for path in sys.argv[1:]}
    for path, city in cities.items():
        for pollutant in ("pm25", "pm10", "o3"):
            report(path, city, pollutant, *JUNE)
    for path, city in cities.items():
        for pollutant in ("pm25", "pm10"):
            for days in quarters(city, pollutant):
                report(path, city, pollutant, *days)

"""The forecast's scores: `python -m benchmarks.forecast_scores CITIES`, a folder of the four cities below."""

import sys
import warnings
from pathlib import Path

import streetair

YEAR = "2022-01-01/2022-12-31", "2023-01-01/2023-12-31"
APRIL = "2023-04-01/2023-04-30"
MONTH, QUARTER = "2023-03-02/2023-03-31", "2023-01-01/2023-03-31"
# The city, the pollutant, the days of training and of the test, the weather, and whether to leave stations out.
CASES = [
    ("paris", "no2", *YEAR, "none", True),
    ("paris", "no2", *YEAR, "noisy", False),
    ("paris", "no2", *YEAR, "observed", False),
    *(
        (city, "no2", train, APRIL, weather, False)
        for city in ("berlin", "london")
        for train in (MONTH, QUARTER)
        for weather in ("none", "noisy")
    ),
    *(
        ("paris-region", pollutant, *YEAR, weather, weather == "none")
        for pollutant in ("pm25", "pm10", "o3")
        for weather in ("none", "noisy")
    ),
    *(
        ("london", pollutant, train, APRIL, "none", False)
        for pollutant in ("pm25", "pm10", "o3")
        for train in (MONTH, QUARTER)
    ),
]

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    cities = {name: streetair.open_city(Path(sys.argv[1], name)) for name in {case[0] for case in CASES}}
    for name, pollutant, train, test, weather, held_out in CASES:
        scores = cities[name].evaluate_forecast(
            train, test, weather=weather, held_out=held_out, pollutant=pollutant
        )
        own = scores.leads.query("model.str.startswith('default')").swaplevel().sort_index()
        stations = scores.predictions.station.nunique()
        print(f"{name}, {pollutant}, {train} then {test}, weather {weather}, {stations} stations")
        print(own.round(3).to_string(), flush=True)

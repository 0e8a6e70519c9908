"""How well faulty sensors are caught: faults injected into a real record, and false alarms on the untouched one.

    python -m benchmarks.faults CITY YEAR

Each month from April on is screened by a fit to the 90 days before it.
"""

import sys
from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streetair.core.hours import DayRange
from streetair.core.observations import RECENT_HOURS
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.folder.replay import Replay
from streetair.science.sensor_screening import SensorScreen

HOURS = 48
FAULTS = {
    "stuck": lambda z: np.full(HOURS, z[0]),
    "spike of 150": lambda z: z[:1] + 150,
    "ppb for µg/m³": lambda z: z / 1.913,
    "mg for µg/m³": lambda z: z / 1000,
    "converted twice": lambda z: z * 1.913,
    "drift to +40": lambda z: z + np.linspace(0, 40, HOURS),
}


def with_readings(history, no2):
    padded = np.vstack([np.full((RECENT_HOURS, no2.shape[1]), np.nan), no2])
    return replace(
        history,
        measured=no2,
        recent=sliding_window_view(padded, RECENT_HOURS, axis=0)[:-1].astype(np.float32),
    )


def main(city, year):
    files, rng = Replay(CityFolder(city)), np.random.default_rng(0)
    alarms = readings = 0
    delays = defaultdict(list)
    for month in range(4, 13):
        first = date(year, month, 1)
        screen = SensorScreen.fit(files.observations(DayRange(first - timedelta(90), first - timedelta(1))))
        test = files.observations(DayRange(first, first + timedelta(29)))
        alarms, readings = alarms + (screen(test) > 0).sum(), readings + np.isfinite(test.measured).sum()
        for name, fault in FAULTS.items():
            for start in rng.integers(24, len(test) - HOURS, 12):
                clean = test.take(slice(start - 24, start + HOURS))
                whole = np.flatnonzero(
                    np.isfinite(clean.measured[24:]).all(axis=0) & np.isfinite(screen.blue.mean)
                )
                if len(whole):
                    station, no2 = rng.choice(whole), clean.measured.copy()
                    faulty = fault(no2[24:, station])
                    no2[24 : 24 + len(faulty), station] = faulty
                    found = screen(with_readings(clean, no2))[24 : 24 + len(faulty), station] > 0
                    delays[name].append(found.argmax() if found.any() else np.nan)
    print(f"False alarms: {alarms:,} of {readings:,} readings, {alarms / readings:.2%}")
    for name, hours in delays.items():
        caught = np.isfinite(hours)
        print(f"{name:16} caught {caught.sum()} of {len(hours)}, median after {np.nanmedian(hours):.0f} h")


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))

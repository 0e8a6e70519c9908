"""`make bench`: each speed target, measured side by side in one run. Name some of them to run only those."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the services run

import sys
import tempfile
from pathlib import Path

from benchmarks import batch, cities, in_process, pollutants, serving, stream

BENCHMARKS = {
    "frame": in_process.frame,
    "map": in_process.hourly_map,
    "stream": stream.paris,
    "api": serving.publisher,
    "pollutants": pollutants.four_against_one,
    "cities": cities.many_towns,
    "scale": stream.ten_times,
    "forecast": batch.forecast,
    "protocol": batch.protocol,
    "year": batch.year,
    "stations": batch.many_stations,
}

VERDICTS = {True: "met", False: "MISSED", None: ""}

if len(sys.argv) < 2 or not Path(sys.argv[1], "city.toml").exists():
    sys.exit("give the Paris city folder: make bench CITY=path/to/paris")
print("| Work | Measured | Target | |\n| --- | --- | --- | --- |")
for name in sys.argv[2:] or BENCHMARKS:
    with tempfile.TemporaryDirectory() as scratch:
        for work, measured, target, is_met in BENCHMARKS[name](Path(sys.argv[1]).resolve(), Path(scratch)):
            print(f"| {work} | {measured} | {target} | {VERDICTS[is_met]} |", flush=True)

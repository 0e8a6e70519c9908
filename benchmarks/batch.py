"""Whole commands, from an empty cache."""

import os
import shutil
import subprocess
import sys
import time
from datetime import date

import numpy as np

import streetair
from streetair.core.hours import DayRange
from streetair.inputs.folder.writing import write_rows, write_table
from streetair.simulation.days import live_through
from streetair.simulation.folder import simulate

SCORED = "OPERA,BONAP,ELYS,PA07,PA13,PA18,BASCH,PA12,CELES,HAUS"
PROTOCOL = (
    "--train 2022-12-09/2023-02-27 --test 2023-02-28/2023-03-19 "
    f"--stations {SCORED},AUT,BP_EST,PA15L --score {SCORED}"
)

_FORECASTING = """
import re, time, warnings, streetair
warnings.simplefilter("ignore")
fitted = streetair.open_city({city!r}).load({bundle!r})
for issued in ("2023-03-01T08:00Z", "2023-03-01T09:00Z"):
    start = time.perf_counter()
    fitted.forecast(issued).maps
    print(time.perf_counter() - start)
print(int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e6)
"""


def seconds_and_megabytes(cache, *arguments):
    start, command = time.perf_counter(), [sys.executable, "-m", "streetair_services", *map(str, arguments)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    _, status, usage = os.wait4(
        subprocess.Popen(command, env=os.environ | {"XDG_CACHE_HOME": str(cache)}, **quiet).pid, 0
    )
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6


def protocol(paris, scratch):
    seconds, _ = seconds_and_megabytes(scratch / "a", "evaluate", paris, *PROTOCOL.split())
    yield "The paper's protocol, all models but the nested ones", f"{seconds:.0f} s", "300 s", seconds < 300
    seconds, _ = seconds_and_megabytes(
        scratch / "b", "evaluate", paris, *PROTOCOL.split(), "--models", "fusion"
    )
    yield "The same for fusion alone", f"{seconds:.0f} s", "30 s", seconds < 30
    if (london := paris.with_name("london")).is_dir():
        days = "--train", "2023-01-01/2023-03-31", "--test", "2023-04-01/2023-04-30"
        taken, _ = seconds_and_megabytes(scratch / "c", "evaluate", london, *days, "--models", "fusion")
        yield (
            "The same in London",
            f"{taken:.0f} s, {taken / seconds:.1f} × Paris",
            "4 ×",
            taken < 4 * seconds,
        )


def forecast(paris, scratch):
    """From a saved model, as the forecaster has one. The first forecast also works out the streets' operators."""
    streetair.open_city(paris).fit("2023-01-30/2023-02-28").save(bundle := scratch / "bundle.zip")
    code = _FORECASTING.format(city=str(paris), bundle=str(bundle))
    first_s, next_s, megabytes = map(float, subprocess.check_output([sys.executable, "-c", code]).split())
    measured = f"{next_s:.1f} s ({first_s:.1f} s for a process's first), {megabytes:.0f} MB"
    yield "One forecast, of every street and lead", measured, "5 s, 500 MB", next_s < 5 and megabytes < 500


def year(paris, scratch):
    for model in ("default", "ensemble"):
        arguments = [
            "--train",
            "2022-01-01/2022-12-31",
            "--hour",
            "2023-03-01T08:00Z",
            "--out",
            scratch / "map.json",
        ]
        seconds, megabytes = seconds_and_megabytes(
            scratch / model, "map", paris, *arguments, "--model", model
        )
        yield (
            f"Training `{model}` on a year",
            f"{megabytes:.0f} MB, {seconds:.0f} s",
            "1,500 MB",
            megabytes < 1500,
        )


def many_stations(paris, scratch):
    """A simulated city with 300 stations, each of which misses 5% of 90 days."""
    path, rng = scratch / "town", np.random.default_rng(0)
    days = simulate(path, date(2025, 3, 31), train_days=2, replay_days=1)
    shutil.rmtree(path / "traffic")
    town, hours = days.town, DayRange.parse("2025-01-01/2025-03-31").hours()
    xy, clock = rng.choice(town.graph.xy, 300) + rng.normal(0, 15, (300, 2)), np.arange(len(hours))
    truth = live_through(town, clock % 24, clock // 24 % 7 < 2, rng).no2(xy)
    measured = np.where(rng.random(truth.shape) < 0.05, np.nan, truth * rng.normal(1, 0.06, truth.shape))
    codes = [f"S{n}" for n in range(len(xy))]
    write_rows(
        path / "stations.csv",
        ["station", "lon", "lat"],
        zip(codes, *town.to_lonlat(xy).T.tolist(), strict=True),
    )
    write_table(path / "no2/no2.csv", "no2", hours, codes, measured[..., None].round(1))
    arguments = (
        "--train",
        "2025-01-01/2025-03-31",
        "--hour",
        "2025-03-31T08:00Z",
        "--out",
        scratch / "map.json",
    )
    seconds, megabytes = seconds_and_megabytes(scratch / "cache", "map", path, *arguments)
    yield (
        "Training on 90 days of 300 simulated stations",
        f"{megabytes:.0f} MB, {seconds:.0f} s",
        "1,500 MB",
        megabytes < 1500,
    )

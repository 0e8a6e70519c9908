"""What four pollutants cost against one: the whole of `streetair up`, with its broker, Redis and subscriber."""

import os
import shutil
import subprocess
import sys

DAYS = "--train", "2023-05-02/2023-05-31", "--replay", "2023-06-01/2023-06-07"


def processor_seconds(city, cache):
    command = [sys.executable, "-m", "streetair_services", "up", str(city), *DAYS, "--once"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    _, status, usage = os.wait4(
        subprocess.Popen(command, env=os.environ | {"XDG_CACHE_HOME": str(cache)}, **quiet).pid, 0
    )
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return usage.ru_utime + usage.ru_stime


def four_against_one(paris, scratch):
    if not (region := paris.with_name("paris-region")).is_dir():
        return
    others = shutil.ignore_patterns("pm25", "pm10", "o3")
    alone = shutil.copytree(region, scratch / "no2", ignore=others, copy_function=shutil.copyfile)
    one, four = (processor_seconds(city, scratch / f"cache-{city.name}") for city in (alone, region))
    measured = f"{four / one:.2f} × ({four:.0f} against {one:.0f} s)"
    yield (
        "The processor time of a week's replay of four pollutants",
        measured,
        "2.5 × that of NO2",
        four <= 2.5 * one,
    )

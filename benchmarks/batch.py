"""Whole commands, from an empty cache."""

import os
import subprocess
import sys
import time

SCORED = "OPERA,BONAP,ELYS,PA07,PA13,PA18,BASCH,PA12,CELES,HAUS"
PROTOCOL = (
    "--train 2022-12-09/2023-02-27 --test 2023-02-28/2023-03-19 "
    f"--stations {SCORED},AUT,BP_EST,PA15L --score {SCORED}"
)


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

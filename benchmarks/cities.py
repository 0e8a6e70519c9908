"""One `streetair up` on 1, 10 and 50 simulated towns, with its broker and Redis, until each has its forecast."""

import os
import shutil
import subprocess
import sys
import time
from collections import Counter
from datetime import date

import httpx
import psutil

from streetair.simulation.folder import simulate
from streetair_services.cli.local.processes import reserve_port

COUNTS = 1, 10, 50


def name_of(process):
    return process.cmdline()[-1] if "run" in process.cmdline() else process.name()


def cost(folder, cache):
    """Seconds in all; and each process's processor seconds, and its proportional set size at the end in MB."""
    with reserve_port() as port, httpx.Client(timeout=60) as client:
        number, start = port.getsockname()[1], time.perf_counter()
        command = [sys.executable, "-m", "streetair_services", "up", str(folder), "--port", str(number)]
        run = psutil.Popen(
            command, env=os.environ | {"XDG_CACHE_HOME": str(cache)}, stderr=subprocess.DEVNULL
        )
        try:
            for city in sorted(path.name for path in folder.iterdir()):
                while not has_forecast(client, f"http://127.0.0.1:{number}/v1/cities/{city}"):
                    if run.poll() is not None:
                        sys.exit(f"{' '.join(command)} failed")
                    time.sleep(1)
            seconds, processes = time.perf_counter() - start, [run, *run.children()]
            busy = Counter({name_of(each): sum(each.cpu_times()[:2]) for each in processes})
            megabytes = Counter({name_of(each): each.memory_full_info().pss / 1e6 for each in processes})
        finally:
            run.terminate()
            run.wait()
    return seconds, busy, megabytes


def has_forecast(client, city):
    try:
        return client.get(f"{city}/forecast").is_success and len(client.get(f"{city}/hours").json()) == 48
    except httpx.TransportError:
        return False


def many_towns(_, scratch):
    first = None
    (folder := scratch / "towns").mkdir()
    for count in COUNTS:
        for seed in range(len(list(folder.iterdir())), count):
            simulate(folder / f"town-{seed:02}", date(2025, 3, 11), name=f"town-{seed:02}", seed=seed)
        seconds, busy, megabytes = cost(folder, scratch / "cache")
        shutil.rmtree(scratch / "cache")
        busy, megabytes = busy.total(), megabytes.total()
        measured, first = (
            f"{megabytes:.0f} MB, {seconds:.0f} s, {busy:.0f} s of processor",
            first or (busy, megabytes),
        )
        if count == 1:
            yield "One simulated town", measured, "none", None
            continue
        each = (megabytes - first[1]) / (count - 1)
        measured += f"; {each:.0f} MB and {(busy - first[0]) / (count - 1):.1f} s for each added town"
        yield f"{count} simulated towns", measured, "50 MB each", each < 50 and busy < count * first[0]

"""Through all ten services, on the embedded broker and Valkey."""

import json
import shutil
import time
from pathlib import Path

import numpy as np
import psutil

from streetair.core.city.roads import ROAD_CLASSES
from streetair.core.hours import DayRange
from streetair.events.topics import HOURLY
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.folder.replay import Replay
from streetair.runtime.settings import Settings
from streetair_services.cli.local.stack import LocalStack

TRAIN, REPLAY, AFTER = "2023-02-21/2023-02-27", "2023-03-01/2023-03-14", "2023-03-15/2023-03-16"


def peak_megabytes(child):
    [line] = [
        line for line in Path(f"/proc/{child.process.pid}/status").read_text().splitlines() if "VmHWM" in line
    ]
    return int(line.split()[1]) * 1024 / 1e6


def idle_share(stack, seconds=10):
    time.sleep(seconds)  # in which the last forecast is made
    processes = [psutil.Process(child.process.pid) for child in (stack.services | stack.servers).values()]
    before = sum(sum(process.cpu_times()[:2]) for process in processes)
    time.sleep(seconds)
    return (sum(sum(process.cpu_times()[:2]) for process in processes) - before) / seconds


def arrivals(stack):
    """When each map reaches a subscriber, and its size."""
    looked_s, end_s = 0, time.monotonic() + 900

    def follow():
        nonlocal looked_s
        if time.monotonic() - looked_s > 1:
            looked_s = time.monotonic()
            stack.supervise()
        return looked_s < end_s

    return ((time.perf_counter(), len(record.value)) for record in stack.bus.records(HOURLY, follow=follow))


def paris(paris, scratch):
    city = CityFolder(paris).city
    with LocalStack(
        Settings.load(city=paris, train=TRAIN, replay=REPLAY), city.name, scratch, is_kept=False
    ) as stack:
        stack.start()
        maps = arrivals(stack)
        times = [next(maps)[0] for _ in DayRange.parse(REPLAY).hours()]
        rate = (len(times) - 1) / (times[-1] - times[0])
        yield "Replay through all services", f"{rate:.1f} hours a second", "40", rate >= 40

        delays = []
        for hour in Replay(CityFolder(paris)).hours(DayRange.parse(AFTER).hours()):
            for part in hour.inputs[:-1]:
                stack.bus.send(part)
            time.sleep(0.5)  # so that every consumer has gone idle, as between live hours
            start = time.perf_counter()
            stack.bus.send(hour.inputs[-1])
            delays.append(next(maps)[0] - start)
        p95 = np.percentile(delays, 95)
        yield "An hour's last input to its map at a subscriber", f"p95 {p95:.2f} s", "0.2 s", p95 < 0.2
        yield "All processes at rest", f"{idle_share(stack):.0%} of one core", "none", None
        megabytes = peak_megabytes(stack.services["reconstructor"])
        yield "The reconstructor's peak memory", f"{megabytes:.0f} MB", "250 MB", megabytes < 250


def write_copies(paris, folder, copies):
    """Paris's streets side by side, five to a row, with its stations, readings and weather in the first copy."""
    graph = CityFolder(paris).graph
    for part in ("no2", "weather"):
        shutil.copytree(paris / part, folder / part, copy_function=shutil.copyfile)
    for file in ("city.toml", "stations.csv"):
        shutil.copyfile(paris / file, folder / file)
    features = []
    for n in range(copies):
        shifted = graph.projection.to_lonlat(
            graph.shape_xy + np.ptp(graph.xy, axis=0) * 1.02 * (n % 5, n // 5)
        )
        for line, road in zip(
            np.split(shifted.round(7), graph.shape_start[1:-1]), graph.road_class, strict=True
        ):
            geometry = {"type": "LineString", "coordinates": line.tolist()}
            features.append(
                {"type": "Feature", "properties": {"highway": ROAD_CLASSES[road].name}, "geometry": geometry}
            )
    (folder / "streets.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def ten_times(paris, scratch):
    results, days = [], "2023-03-01/2023-03-02"
    for copies in (1, 10):
        write_copies(paris, folder := scratch / f"city-{copies}", copies)
        start = time.perf_counter()
        vertices = CityFolder(folder).city.graph.vertex_count
        with LocalStack(
            Settings.load(city=folder, train=TRAIN, replay=days), "paris", scratch / f"run-{copies}"
        ) as stack:
            stack.start()
            maps = arrivals(stack)
            times, sizes = zip(*(next(maps) for _ in DayRange.parse(days).hours()), strict=True)
            peaks = [peak_megabytes(child) for child in (stack.services | stack.servers).values()]
            own = peak_megabytes(stack.services["reconstructor"])
        results.append((vertices, times[-1] - start, times[-1] - times[0], sum(peaks), own, max(sizes) / 1e6))
    (vertices, whole, steady, memory, own, _), large = np.divide(results[1], results[0]), results[1]
    measured = (
        f"{whole:.1f} × the time ({steady:.1f} × from first map to last), {memory:.1f} × the memory "
        f"({own:.1f} × in the reconstructor); a map is {large[-1]:.1f} MB"
    )
    yield f"A graph of {vertices:.0f} × the vertices", measured, "12 ×", max(whole, steady, memory, own) <= 12

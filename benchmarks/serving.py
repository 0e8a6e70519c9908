"""The publisher's own process, over HTTP, with a year of maps in its history."""

import dataclasses
import itertools

import httpx
import numpy as np
from msgspec.structs import replace

from benchmarks.stream import TRAIN, arrivals, peak_megabytes
from streetair.core.hours import DayRange
from streetair.core.mercator import TILE_PX, to_pixels
from streetair.core.pollutants import NO2
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.folder.replay import Replay
from streetair.maps import model_inputs
from streetair.maps.exports import FORMATS
from streetair.maps.fields import draw
from streetair.maps.public import public_geometry, public_map
from streetair.runtime.settings import Settings
from streetair.science.models import model_named
from streetair.science.training.fitting import train
from streetair_services.cli.local.stack import LocalStack
from streetair_services.publisher.map_history import Bookmark, MapHistory

YEAR, REPLAY = "2022-01-01/2022-12-31", "2023-03-01/2023-03-02"


def write_year(folder, path):
    """Each hour has its own readings, weather and counts, and each day a model archive of its own.

    Drawing and training a year would take an hour. So the models are one fit with a slightly different interval,
    and one map's stored numbers stand for all: neither changes the size of the history or the work of a query.
    """
    files, history = Replay(folder), MapHistory(path)
    bundle = train(model_named("default"), files.observations(DayRange.parse(TRAIN)))
    hours, year = DayRange.parse(YEAR).hours(), files.observations(DayRange.parse(YEAR))
    hourly = public_map(draw(next(files.hours(hours[8:9])), bundle, ""), folder.config, folder.city, NO2)
    history.add_geometry(public_geometry(folder.city))
    history.add_archive(bundle.city_archive.id, bundle.city_archive.data)
    for t, hour in enumerate(hours):
        if t % 24 == 0:
            daily = dataclasses.replace(bundle, model=dataclasses.replace(bundle.model, width=1.6 + t / 1e6))
            history.add_archive(daily.model_archive.id, daily.model_archive.data)
        inputs = replace(
            model_inputs.pack(year.take(slice(t, t + 1)), bundle), model_archive=daily.model_archive.id
        )
        history.add(replace(hourly, hour=hour, model_inputs=inputs), Bookmark(0, 0))


def seconds(api, requests):
    return [
        api.get(path, params=params).raise_for_status().elapsed.total_seconds() for path, params in requests
    ]


def publisher(paris, scratch):
    folder, path = CityFolder(paris), scratch / "history" / "maps-paris.sqlite"
    write_year(folder, path)
    gigabytes = path.stat().st_size / 1e9
    yield "The history of a year", f"{gigabytes:.2f} GB", "2 GB", gigabytes <= 2

    graph, random = folder.city.graph, np.random.default_rng(0)
    points = graph.projection.to_lonlat(random.choice(graph.xy, 500) + 20)
    places = [{"lon": lon, "lat": lat} for lon, lat in points]
    tiles = dict.fromkeys(
        f"/tiles/latest/{z}/{x}/{y}.png"
        for z, point in zip(itertools.cycle(range(12, 19)), points[:250])
        for x, y in [(to_pixels(point, z) // TILE_PX).astype(int)]
    )
    settings = Settings.load(city=paris, train=TRAIN, replay=REPLAY, state=path.parent)
    with LocalStack(settings, "paris", scratch / "run") as stack:
        stack.start()
        list(itertools.islice(arrivals(stack), len(DayRange.parse(REPLAY).hours())))
        address = f"http://127.0.0.1:{stack.settings.http_port}/v1/cities/paris"
        with httpx.Client(base_url=address, timeout=120) as api:
            p95 = 1000 * np.percentile(seconds(api, (("/point", place) for place in places)), 95)
            yield "A point query", f"p95 {p95:.1f} ms", "20 ms", p95 < 20
            for layer in ("surface", "streets"):
                p95 = 1000 * np.percentile(seconds(api, ((tile, {"layer": layer}) for tile in tiles)), 95)
                yield f"A tile of the {layer} that is not cached", f"p95 {p95:.0f} ms", "150 ms", p95 < 150
            period = dict(zip(("from", "to"), YEAR.split("/"), strict=True))
            slowest = max(seconds(api, (("/series", place | period) for place in places[:5])))
            yield "A year's series at a point, with 365 models", f"{slowest:.2f} s", "2 s", slowest < 2
            taken = dict(
                zip(FORMATS, seconds(api, ((f"/maps/latest.{end}", {}) for end in FORMATS)), strict=True)
            )
            yield "A GeoTIFF that is not cached", f"{taken['tif']:.1f} s", "none", None
        megabytes = peak_megabytes(stack.services["publisher"])
        yield (
            "The publisher's peak memory, after all that and every export",
            f"{megabytes:.0f} MB",
            "500 MB",
            megabytes < 500,
        )

"""Two ratios, each of medians over turns taken alternately, so that both sides meet the same machine."""

import io
import time

import numpy as np
from PIL import Image
from pykrige import OrdinaryKriging

from streetair.core.hours import DayRange
from streetair.core.pollutants import NO2
from streetair.events.observations import observations_of
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.folder.replay import Replay
from streetair.inputs.frames.extraction import FrameReader
from streetair.maps.fields import draw
from streetair.science.models import model_named
from streetair.science.training.fitting import train


def medians_ms(*works, turns=60):
    times = np.empty((turns + 1, len(works)))
    for turn, i in np.ndindex(times.shape):
        start = time.perf_counter()
        works[i]()
        times[turn, i] = time.perf_counter() - start
    return 1000 * np.median(times[1:], axis=0)  # the first turn builds indexes


def frame(paris, _):
    folder, buffer = CityFolder(paris), io.BytesIO()
    Image.open(paris / "traffic/typical.jpg").save(buffer, "PNG")
    png, reader = buffer.getvalue(), FrameReader(folder.graph, folder.view)
    ours, pillow = medians_ms(lambda: reader.read(png), lambda: Image.open(io.BytesIO(png)).load())
    measured = f"{ours / pillow:.2f} × ({ours:.0f} against {pillow:.0f} ms)"
    yield "PNG frame to counts per edge", measured, "1.5 × Pillow's decoding", ours <= 1.5 * pillow


def hourly_map(paris, _):
    files = Replay(CityFolder(paris))
    bundle = train(model_named("default"), files.observations(DayRange.parse("2023-02-21/2023-02-27")))
    city, hour = bundle.city, next(files.hours(DayRange.parse("2023-03-01/2023-03-01").hours()[8:9]))
    no2 = observations_of(city, NO2, [hour]).measured[0]
    (x, y), z = city.station_xy[np.isfinite(no2)].T, no2[np.isfinite(no2)]
    ours, whole, theirs = medians_ms(
        lambda: bundle.model.predict(observations_of(city, NO2, [hour]), city.vertex_sites),
        lambda: draw(hour, bundle, ""),
        lambda: OrdinaryKriging(x, y, z, variogram_model="exponential").execute("points", *city.graph.xy.T),
    )
    measured = f"{ours / theirs:.2f} × ({ours:.1f} against {theirs:.1f} ms)"
    yield "One hour's default map with intervals", measured, "⅓ of PyKrige's", ours <= theirs / 3
    yield (
        "The same with fault screening and each station left out",
        f"{whole / theirs:.2f} × ({whole:.1f} ms)",
        "none",
        None,
    )

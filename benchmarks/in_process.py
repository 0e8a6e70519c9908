"""Ratios of medians of processor time, over turns taken alternately so that both sides meet the same machine."""

import io
import time

import numpy as np
from PIL import Image
from pykrige import OrdinaryKriging

from streetair.core.hours import DayRange
from streetair.core.pollutants import NO2
from streetair.events.base import encode
from streetair.events.observations import observations_of
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.folder.replay import Replay
from streetair.inputs.frames.extraction import FrameReader
from streetair.maps.fields import draw
from streetair.science.models import model_named
from streetair.science.street_points import StreetPoints
from streetair.science.training.fitting import train

TURNS = 60


def medians_ms(*works):
    """Each work is called with the number of the turn."""
    times = np.empty((TURNS + 1, len(works)))
    for turn, i in np.ndindex(times.shape):
        start = time.process_time()
        works[i](turn)
        times[turn, i] = time.process_time() - start
    return 1000 * np.median(times[1:], axis=0)  # the first turn builds indexes


def ratio(work, ours_ms, theirs_ms, most, yardstick):
    measured = f"{ours_ms / theirs_ms:.2f} × ({ours_ms:.1f} against {theirs_ms:.1f} ms)"
    if most is None:
        return work, measured, "none", None
    return work, measured, f"{most} × {yardstick}", ours_ms <= most * theirs_ms


def frame(paris, _):
    folder, buffer = CityFolder(paris), io.BytesIO()
    Image.open(paris / "traffic/typical.jpg").save(buffer, "PNG")
    png, reader = buffer.getvalue(), FrameReader(folder.graph, folder.view)
    ours, pillow = medians_ms(lambda _: reader.read(png), lambda _: Image.open(io.BytesIO(png)).load())
    yield ratio("PNG frame to counts per edge", ours, pillow, 1.25, "Pillow's decoding")


def hourly_map(paris, _):
    """Each turn has an hour of its own, so that neither side can use what it worked out in an earlier one."""
    files = Replay(CityFolder(paris))
    bundle = train(model_named("default"), files.observations(DayRange.parse("2023-02-21/2023-02-27")))
    city, hours = bundle.city, list(files.hours(DayRange.parse("2023-03-01/2023-03-03").hours()))
    readings = observations_of(city, NO2, hours).measured
    every_point = np.vstack([city.graph.xy, StreetPoints.of(city).sites.xy])

    def pykrige(turn, xy):
        known = np.isfinite(readings[turn])
        fitted = OrdinaryKriging(
            *city.station_xy[known].T, readings[turn, known], variogram_model="exponential"
        )
        return fitted.execute("points", *xy.T)

    whole, theirs_whole, vertices, theirs_vertices = medians_ms(
        lambda turn: encode(draw(hours[turn], bundle, "")),
        lambda turn: pykrige(turn, every_point),
        lambda turn: bundle.model.predict(observations_of(city, NO2, [hours[turn]]), city.vertex_sites),
        lambda turn: pykrige(turn, city.graph.xy),
    )
    work = "All that the reconstructor does with an hour"
    yield ratio(work, whole, theirs_whole, 0.25, "PyKrige's on the same points")
    yield ratio("The same, against PyKrige on the vertices alone", whole, theirs_vertices, None, "")
    yield ratio("The vertices alone, with intervals", vertices, theirs_vertices, 0.33, "PyKrige's")

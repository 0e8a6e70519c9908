"""A finished picture of a map: title, legend, stations, scale bar and credits."""

import io
import textwrap
import warnings
from collections.abc import Mapping
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import shapely

from streetair.core.pollutants import pollutant_named
from streetair.events.forecasts import ForecastMap
from streetair.maps import scales
from streetair.maps.grids import fill_in_strips
from streetair.maps.mean_map import AnyMap, MeanMap
from streetair.maps.street_index import NEAR_STREETS_M, StreetIndex
from streetair.maps.surfaces import Surface
from streetair.maps.values import street_numbers
from streetair.maps.whole_map import WholeMap

_CELLS = 200_000  # of the surface: about one for every two pixels each way
_SURFACE_OPACITY = 0.55


def write_png(whole: WholeMap[AnyMap]) -> bytes:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LinearSegmentedColormap, Normalize
    from matplotlib.figure import Figure

    content, street_index, surface = whole
    values = street_numbers(content, street_index.edges)[0]
    label = pollutant_named(content.pollutant).label
    shading = ScalarMappable(
        Normalize(*scales.contrast_range(values)), LinearSegmentedColormap.from_list("ramp", scales.RAMP)
    )
    width_m, height_m = np.ptp(street_index.xy, axis=0) + 1
    height = float(np.clip(9 * height_m / width_m, 4, 10)) + 1.6
    figure = Figure((10.4, height), dpi=140, facecolor="white")
    axes = figure.add_axes(
        (0.02, 0.65 / height, 0.87, 1 - 1.55 / height), aspect="equal", adjustable="datalim"
    )
    _draw_ground(axes, street_index)
    _draw_streets(axes, street_index, values, shading)
    _draw_surface(axes, street_index, surface, shading)
    _draw_stations(axes, street_index, content, shading)
    _draw_scale_bar(axes, width_m)
    figure.colorbar(
        shading, figure.add_axes((0.91, 0.25, 0.018, 0.5)), label=f"{label}, {content.unit}", extend="both"
    )

    when, facts = _caption(content, street_index.geometry.timezone)
    title = f"{label} in {content.city.title()}, {when}"
    credits = f"Data: {', '.join(content.credits)}." if content.credits else ""
    # parse_math is off because names and credits are users' text, in which $ is only a dollar.
    text: dict[str, Any] = {"parse_math": False, "va": "top"}
    figure.text(
        0.02,
        1 - 0.2 / height,
        title + (" (simulated)" if content.simulated else ""),
        size=15,
        weight="bold",
        **text,
    )
    subtitle = textwrap.fill(facts, 135)
    figure.text(0.02, 1 - 0.52 / height, subtitle, size=10, color="#444", **text)
    figure.text(0.02, 0.5 / height, textwrap.fill(credits, 170), size=7.5, color="#555", **text)
    buffer = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # letters that the font lacks
        figure.savefig(buffer, format="png")
    figure.clear()  # its parts refer to each other, and would stay until a full garbage collection
    return buffer.getvalue()


def _caption(content: AnyMap, timezone: str) -> tuple[str, str]:
    """When the map is of, and what it rests on."""
    if isinstance(content, MeanMap):
        counts = {"sampler sites": content.sampler_sites, "stations (circles)": len(content.stations)}
        basis = " and ".join(f"{count:,} {what}" for what, count in counts.items() if count)
        return f"mean of {content.period.replace('/', ' to ')}", " ".join([f"From {basis}.", *content.notes])
    local = content.hour.astimezone(ZoneInfo(timezone))
    if isinstance(content, ForecastMap):
        issued = content.issued.astimezone(ZoneInfo(timezone))
        said = [
            f"Forecast {content.lead_h} hours ahead, from the readings of {issued:%A %H:%M}.",
            *content.notes,
        ]
        return f"forecast for {local:%A} {local.day} {local:%B %Y}, {local:%H:%M %Z}", " ".join(said)
    facts = [f"Model {content.model}, {len(content.inputs.stations)} stations (circles)."]
    if content.accuracy:
        facts.append(f"Error at held-out stations: {content.accuracy.rmse:.1f} µg/m³ (RMSE).")
    return f"{local:%A} {local.day} {local:%B %Y}, hour from {local:%H:%M %Z}", " ".join(
        content.notes or facts
    )


def _draw_ground(axes: Any, street_index: StreetIndex) -> None:
    from matplotlib.collections import PatchCollection
    from shapely.plotting import patch_from_polygon

    axes.set(xticks=[], yticks=[], facecolor=scales.GROUND["paper"])
    axes.spines[:].set_visible(False)
    for kind in ("park", "water"):
        shapes = np.array([shape for shape, its_kind in street_index.open_spaces if its_kind == kind])
        if len(shapes):
            patches = map(patch_from_polygon, shapely.transform(shapes, street_index.projection.to_xy))
            axes.add_collection(
                PatchCollection(list(patches), color=scales.GROUND[kind], lw=0), autolim=False
            )


def _draw_streets(axes: Any, street_index: StreetIndex, values: Any, shading: Any) -> None:
    from matplotlib.collections import LineCollection

    order = np.argsort(np.nan_to_num(values))
    lines = [shapely.get_coordinates(line) for line in street_index.metric_lines[order]]
    colours = scales.colours(values[order], shading.get_clim()) / 255
    widths = np.where(street_index.is_main[order], 1.9, 0.9) * np.clip((8000 / len(lines)) ** 0.3, 0.4, 1.6)
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=widths, capstyle="round"))
    axes.margins(0.02)
    axes.autoscale_view()


def _draw_surface(axes: Any, street_index: StreetIndex, surface: Surface, shading: Any) -> None:
    low, high = street_index.xy.min(axis=0) - NEAR_STREETS_M, street_index.xy.max(axis=0) + NEAR_STREETS_M
    cell_m = max(np.sqrt((high - low).prod() / _CELLS), 20)
    x, y = (np.arange(start, end, cell_m) for start, end in zip(low, high, strict=True))
    values = fill_in_strips(street_index, surface, x, y, street_index.projection.to_lonlat)[0]
    axes.set_autoscale_on(False)  # the streets frame the figure
    # A mesh is drawn cell by cell, where an image would first be enlarged in floats, in three times the memory.
    axes.pcolormesh(x, y, values, cmap=shading.cmap, norm=shading.norm, alpha=_SURFACE_OPACITY, zorder=1.5)


def _draw_stations(axes: Any, street_index: StreetIndex, content: AnyMap, shading: Any) -> None:
    if isinstance(content, MeanMap):
        measured: Mapping[str, float | None] = content.stations
    elif isinstance(content, ForecastMap):
        measured = {s.station: s.value for s in content.stations}
    else:
        measured = {s.station: s.measured for s in content.stations if s.station in content.inputs.stations}
    if shown := [place for place in street_index.geometry.stations if place.station in measured]:
        xy = street_index.projection.to_xy(np.array([(place.lon, place.lat) for place in shown]))
        fill = shading.to_rgba(np.array([measured[place.station] for place in shown]))
        axes.scatter(*xy.T, s=130, c="white", edgecolors="#222", linewidths=0.7, zorder=3)
        axes.scatter(*xy.T, s=60, c=fill, linewidths=0, zorder=4)


def _draw_scale_bar(axes: Any, width_m: float) -> None:
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    km = max((km for km in (0.1, 0.2, 0.5, 1, 2, 5, 10, 20) if km * 5000 <= width_m), default=0.1)
    axes.add_artist(
        AnchoredSizeBar(axes.transData, 1000 * km, f"{km:g} km", "lower left", frameon=False, pad=0.8)
    )

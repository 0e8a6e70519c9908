"""A city's outline and country, from Nominatim."""

from collections.abc import Callable
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
import shapely

from streetair.core import limits
from streetair.errors import InputError, UnavailableError
from streetair.inputs.sources.http import HttpClient

URL = "https://nominatim.openstreetmap.org"
WIDEST_GAP_M = 5000  # between parts of one city, such as boroughs across a harbour
_M_PER_DEGREE = 111_000


class Area(NamedTuple):
    outline: Any  # a polygon or several, in degrees
    centre: tuple[float, float]  # longitude, latitude
    country: str | None = None  # its ISO code, in capitals

    def distance_m(self, lon: float, lat: float) -> float:
        """From the outline; 0 within it."""
        return float(self.in_metres(self.outline).distance(self.in_metres(shapely.Point(lon, lat))))

    def box(self, margin_m: float) -> tuple[float, ...]:
        """West, south, east and north."""
        margin = margin_m / self._scale
        return tuple(np.add(self.outline.bounds, [*-margin, *margin]).tolist())

    def in_metres(self, shapes: Any) -> Any:
        return shapely.transform(shapes, lambda lonlat: lonlat * self._scale)

    @property
    def _scale(self) -> Any:
        return _M_PER_DEGREE * np.array([np.cos(np.radians(self.centre[1])), 1])


def of_box(box: tuple[float, ...]) -> Area:
    outline = shapely.box(*box)
    return _checked(Area(outline, outline.centroid.coords[0]))


def of_place(place: str, url: str | None, say: Callable[[str], object]) -> Area:
    results = _ask(url, "search", {"q": place, "polygon_geojson": 1, "dedupe": 0, "limit": 10})
    try:
        outlined = [r for r in results if r.get("geojson", {}).get("type") in ("Polygon", "MultiPolygon")]
        if best := max(outlined, key=lambda result: result.get("importance") or 0, default=None):
            outline = shapely.make_valid(shapely.geometry.shape(best["geojson"]), method="structure")
            whole = Area(outline, (float(best["lon"]), float(best["lat"])), _country(best))
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise UnavailableError(
            f"Nominatim gave an unexpected reply ({error!r}); try again, or give --box"
        ) from None
    if not best:
        raise InputError(f"no area is named {place!r}; add its country, or give --box")
    area = _checked(_main_part(whole))
    far = shapely.get_num_geometries(whole.outline) - shapely.get_num_geometries(area.outline)
    say(
        f"Found {best.get('display_name', place)}"
        + (f", less {far} of its parts that lie far off" if far else "")
    )
    return area


def country_of(area: Area, url: str | None) -> str | None:
    """None for a box whose centre is at sea."""
    if area.country:
        return area.country
    try:
        return _country(_ask(url, "reverse", {"lon": area.centre[0], "lat": area.centre[1], "zoom": 3}))
    except UnavailableError as error:
        if "Unable to geocode" in str(error):
            return None
        raise


def _ask(url: str | None, path: str, params: dict[str, Any]) -> Any:
    """Nominatim's terms ask for at most a request a second, from a user agent that names the application."""
    common = {"format": "json", "addressdetails": 1, "accept-language": "en"}
    with closing(HttpClient(spacing_s=1)) as client:
        return client.json(f"{(url or URL).rstrip('/')}/{path}", params | common)


def _country(result: dict[str, Any]) -> str | None:
    return str(result.get("address", {}).get("country_code", "")).upper() or None


def _main_part(area: Area) -> Area:
    """The part that holds the city's centre, and those that can be reached from it over short gaps.

    The largest part would not do: the waters around far islands can be larger than the city.
    """
    parts = shapely.get_parts(area.outline)
    shapes = area.in_metres(parts)
    tree = shapely.STRtree(shapes)
    kept, reached = set[int](), {int(tree.nearest(area.in_metres(shapely.Point(area.centre))))}
    while new := sorted(reached - kept):
        kept.update(new)
        reached.update(tree.query(shapes[new], "dwithin", WIDEST_GAP_M)[1].tolist())
    return area._replace(outline=shapely.union_all(parts[sorted(kept)]))


def _checked(area: Area) -> Area:
    west, south, east, north = area.in_metres(area.outline).bounds
    if max(east - west, north - south) > limits.CITY_WIDTH_M:
        raise InputError(f"that area spans over {limits.CITY_WIDTH_M // 1000} km; name a city, or give --box")
    return area

"""Road classes, their defaults, and the reading of OpenStreetMap's untidy tags."""

import re
from typing import NamedTuple


class RoadClass(NamedTuple):
    name: str
    lanes: float  # of a two-way street; a one-way street has half
    vehicles_per_day: float  # likewise


ROAD_CLASSES = (
    RoadClass("motorway", 6, 120_000),
    RoadClass("trunk", 6, 80_000),
    RoadClass("primary", 4, 24_000),
    RoadClass("secondary", 3, 13_000),
    RoadClass("tertiary", 2, 7_000),
    RoadClass("link", 2, 14_000),
    RoadClass("residential", 2, 2_000),
    RoadClass("service", 2, 400),
    # A network of bare lines is most often a city's main roads.
    RoadClass("unknown", 2, 10_000),
)
_NUMBER = {road.name: i for i, road in enumerate(ROAD_CLASSES)}
_NUMBER |= dict.fromkeys(("unclassified", "road"), _NUMBER["residential"])
_NUMBER |= dict.fromkeys(("living_street", "pedestrian", "busway", "track"), _NUMBER["service"])
_NUMBER |= dict.fromkeys(("footway", "cycleway", "path", "steps"), _NUMBER["service"])
_NUMBER |= {f"{name}_link": _NUMBER[name] for name in ("primary", "secondary", "tertiary")}
_NUMBER |= dict.fromkeys(("motorway_link", "trunk_link"), _NUMBER["link"])
_NUMBER |= dict.fromkeys(("bridleway", "track_grade", "corridor", "platform", "elevator"), _NUMBER["service"])
_NUMBER |= dict.fromkeys(("bus_guideway", "raceway", "escape", "services", "rest_area"), _NUMBER["service"])
UNKNOWN = _NUMBER["unknown"]
# Roads that carry no traffic yet or any more, and Geofabrik's classes of waterways and railways.
_NOT_ROADS = (
    *("proposed", "planned", "construction", "abandoned", "disused", "razed", "demolished"),
    *("river", "stream", "canal", "drain", "ferry"),
    *("rail", "light_rail", "subway", "tram", "monorail", "narrow_gauge", "funicular", "miniature_railway"),
)
_MOST_LANES = 12


def _words(tag: object) -> list[str]:
    """``"primary"``, ``"['primary', 'service']"`` and ``["primary"]`` alike."""
    return re.findall(r"[a-z_]+|-?\d+(?:\.\d+)?", str(tag).lower())


def road_class(tag: object) -> int:
    """The busiest class that the tag names."""
    return min((_NUMBER[word] for word in _words(tag) if word in _NUMBER), default=UNKNOWN)


def not_a_road(tag: object) -> str | None:
    """What the tag names instead of a road, if it does."""
    words = _words(tag)
    return words[0] if words and all(word in _NOT_ROADS for word in words) else None


def lanes(tag: object, road: int, oneway: bool) -> float:
    """The mean of the believable numbers in the tag, or the class's default."""
    numbers = [float(word) for word in _words(tag) if word[0].isdigit() and 1 <= float(word) <= _MOST_LANES]
    if numbers:
        return sum(numbers) / len(numbers)
    return ROAD_CLASSES[road].lanes / (2 if oneway else 1)


def is_yes(tag: object) -> bool:
    words = _words(tag)
    return bool(words) and all(word in ("yes", "true", "1", "1.0", "-1") for word in words)


def street_name(tag: object) -> str:
    """The name, or the first of a list of them."""
    if isinstance(tag, list):
        tag = tag[0] if tag else None
    if not isinstance(tag, str) or tag == "nan":
        return ""
    listed = re.match(r"""\[(['"])(.*?)\1(, ['"].*)?\]$""", tag)
    return (listed[2] if listed else tag).strip()

"""What routes share: their parameters, and replies that carry an ETag."""

import hashlib
import pathlib
from collections.abc import Callable
from typing import Annotated, Literal, cast

from fastapi import Depends, Path, Query, Request, Response
from fastapi.responses import FileResponse
from pydantic_core import to_json

from streetair.core.pollutants import DEFAULT_POLLUTANT, POLLUTANTS, pollutant_named
from streetair.errors import InputError
from streetair_services.publisher.web.served_city import NotFoundError, ServedCity


async def _served_city(
    request: Request, city: Annotated[str, Path(description="The city's name")]
) -> ServedCity:
    if (served := request.app.state.cities.get(city)) is None:
        raise NotFoundError(f"there is no city {city!r} here; /v1/cities lists them")
    # Ignored, a misspelt hour would be answered with the latest map. Caches are dodged with _.
    route = request.scope["route"].dependant
    known = [parameter.alias for part in (route, *route.dependencies) for parameter in part.query_params]
    for name in request.query_params.keys() - {*known, "_"}:
        raise InputError(f"there is no parameter {name!r}; this route takes {', '.join(known) or 'none'}")
    return cast(ServedCity, served)


WholeCity = Annotated[ServedCity, Depends(_served_city)]
_A_POLLUTANT = f"One of {', '.join(POLLUTANTS)}"


async def _served_pollutant(
    served: WholeCity, pollutant: Annotated[str, Query(description=_A_POLLUTANT)] = DEFAULT_POLLUTANT.key
) -> ServedCity:
    return served.of(pollutant_named(pollutant))


async def _served_or_first(
    served: WholeCity,
    pollutant: Annotated[str | None, Query(description=f"{_A_POLLUTANT}. Default: the city's first")] = None,
) -> ServedCity:
    return served.of(pollutant_named(pollutant)) if pollutant else served


TheCity = Annotated[ServedCity, Depends(_served_pollutant)]
AnyPollutant = Annotated[ServedCity, Depends(_served_or_first)]
Zoom = Annotated[int, Path(ge=0, le=22)]
TileNumber = Annotated[int, Path(ge=0)]
Layer = Annotated[
    Literal["streets", "surface"], Query(description="The coloured streets, or the surface between them")
]
Scale = Annotated[
    Literal["bands", "continuous"] | None, Query(description="Default: bands, unless low or high is given")
]
Low = Annotated[float | None, Query(ge=0, le=1e4, description="With high, the continuous range")]
High = Annotated[float | None, Query(ge=0, le=1e4)]
Threshold = Annotated[float | None, Query(ge=0, le=1e4, description="µg/m³, as the mean of one hour")]
Lat = Annotated[float, Query(ge=-90, le=90, description="Degrees north")]
Lon = Annotated[float, Query(ge=-180, le=180, description="Degrees east")]
_AN_HOUR = "The hour's start, like 2023-03-01T08:00Z, or `latest`: the newest map that rests on stations"
Hour = Annotated[str, Query(description=_AN_HOUR)]
HourInPath = Annotated[str, Path(description=_AN_HOUR)]
From = Annotated[str | None, Query(alias="from", description="The first hour or UTC day")]
To = Annotated[str | None, Query(description="The last hour or UTC day, included. Default: the latest map")]
Speed = Annotated[float, Query(ge=0.1, le=300, description="km/h; 5 is a walk")]


def tagged(
    request: Request, source: object, media_type: str, make: Callable[[], bytes | pathlib.Path]
) -> Response:
    """``source`` is whatever the reply is made from. A client that has the reply is spared the making of it.

    A file is served with byte ranges.
    """
    # Weak, since the bytes differ with compression. Any hour may be revised, so every use must ask again.
    etag = digest((request.app.version, request.url.path, request.url.query, source))
    headers = {"ETag": f'W/"{etag}"', "Cache-Control": "no-cache"}
    held = [tag.strip().removeprefix("W/") for tag in request.headers.get("if-none-match", "").split(",")]
    if headers["ETag"][2:] in held or "*" in held:
        return Response(status_code=304, headers=headers)
    if isinstance(content := make(), bytes):
        return Response(content, media_type=media_type, headers=headers)
    return FileResponse(content, media_type=media_type, headers=headers)


def check_tile(z: int, x: int, y: int) -> None:
    if max(x, y) >= 2**z:
        raise InputError(f"at zoom {z}, x and y are below {2**z}")


def digest(source: object) -> str:
    return hashlib.sha256(repr(source).encode()).hexdigest()[:24]


def tagged_json(request: Request, source: object, make: Callable[[], object]) -> Response:
    return tagged(request, source, "application/json", lambda: to_json(make()))

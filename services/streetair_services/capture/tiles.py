"""A frame stitched from XYZ traffic tiles, with no browser."""

import io
import itertools

import numpy as np
from PIL import Image

from streetair.core.config import View
from streetair.core.mercator import TILE_PX, to_pixels
from streetair.errors import InputError, UnavailableError
from streetair.inputs.frames.pictures import decode_picture
from streetair.inputs.sources.http import HttpClient, RateLimitedError, RefusedError
from streetair_services.capture.addresses import fill
from streetair_services.capture.gaps import CaptureError


def stitch(client: HttpClient, template: str, view: View, size: tuple[int, int]) -> bytes:
    left, top = (
        np.rint(to_pixels(np.array([view.lon, view.lat]), view.zoom) - np.divide(size, 2))
        .astype(int)
        .tolist()
    )
    frame = Image.new("RGBA", size)
    columns, rows = (
        range(start // TILE_PX, (start + n - 1) // TILE_PX + 1)
        for start, n in zip((left, top), size, strict=True)
    )
    for x, y in itertools.product(columns, rows):
        try:
            # A tile that is absent has no road on it, and stays transparent.
            if body := client.get(fill(template, z=view.zoom, x=x % 2 ** int(view.zoom), y=y)):
                tile = (
                    decode_picture(body).convert("RGBA").resize((TILE_PX, TILE_PX), Image.Resampling.NEAREST)
                )
                frame.paste(tile, (x * TILE_PX - left, y * TILE_PX - top))
        except RefusedError as error:
            raise CaptureError(
                "blocked" if error.status in (401, 403) else "unreachable", str(error)
            ) from None
        except RateLimitedError as error:
            raise CaptureError("blocked", str(error)) from None
        except (InputError, UnavailableError) as error:
            raise CaptureError(
                "timed_out" if "Timeout" in str(error) else "unreachable", str(error)
            ) from None
    if frame.getbbox() is None:
        raise CaptureError("blank", "every tile was empty")
    buffer = io.BytesIO()
    frame.save(buffer, "PNG")
    return buffer.getvalue()

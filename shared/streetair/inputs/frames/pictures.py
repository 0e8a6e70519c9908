"""Decodes a frame to sRGB, refusing what is not a picture of reasonable size."""

import io
import warnings
from pathlib import Path

from PIL import Image, ImageCms

from streetair.core import limits
from streetair.errors import InputError
from streetair.inputs.bounded import read_past
from streetair.inputs.frames.refusal import FrameRefusedError


def load_picture(path: Path) -> bytes:
    """Stops just past the limit, which is enough for ``decode_picture`` to refuse the file."""
    try:
        with path.open("rb") as file:
            return read_past(file, limits.PICTURE_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None


def decode_picture(data: bytes) -> Image.Image:
    """An RGB or RGBA picture."""
    too_large = FrameRefusedError(
        "too_large",
        f"the limits are {limits.PICTURE_BYTES // limits.MB} MB and {limits.PICTURE_PIXELS // 10**6} megapixels",
    )
    if len(data) > limits.PICTURE_BYTES:
        raise too_large
    try:
        with warnings.catch_warnings(action="ignore"):
            picture: Image.Image = Image.open(io.BytesIO(data), formats=("PNG", "JPEG", "WEBP"))
        if picture.width * picture.height > limits.PICTURE_PIXELS:
            raise too_large
        picture.load()
    except Image.DecompressionBombError:
        raise too_large from None
    except FrameRefusedError:
        raise
    except (OSError, SyntaxError, ValueError):
        raise FrameRefusedError("unreadable", "it is not a whole PNG, JPEG or WebP picture") from None
    profile = picture.info.get("icc_profile")
    if picture.mode not in ("RGB", "RGBA") or "transparency" in picture.info:
        picture = picture.convert("RGBA")
    if profile:
        try:
            ImageCms.profileToProfile(
                picture, io.BytesIO(profile), ImageCms.createProfile("sRGB"), inPlace=True
            )
        except ImageCms.PyCMSError as error:
            raise FrameRefusedError("unreadable", f"its colour profile cannot be applied ({error})") from None
    return picture

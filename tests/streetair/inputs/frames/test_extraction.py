import io
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageChops, ImageCms

from streetair.core import limits, mercator
from streetair.core.config import View
from streetair.core.edge_pixels import EdgePixels
from streetair.inputs.frames import extraction
from streetair.inputs.frames.extraction import FrameReader, extract_unplaced
from streetair.inputs.frames.overlay import draw_overlay
from streetair.inputs.frames.palettes import choose_palettes
from streetair.inputs.frames.refusal import FrameRefusedError
from tests.streetair.inputs.folder import towns
from tests.streetair.inputs.folder.frames import (
    GOOGLE_2022,
    GOOGLE_2025,
    LAND,
    add_icon,
    add_legend,
    draw,
    encode,
    pixel,
)
from tests.streetair.inputs.readers.damage import damaged_bytes

GRAPH = towns.graph(*towns.STREETS)
CLEAN = 900 * np.eye(4)
FIFTH_STREET_Y = round(pixel(*towns.STREETS[4][0].mean(axis=0), (640, 420))[1])


def reader(**view):
    return FrameReader(GRAPH, View(**{"lat": 48.85, "lon": 2.35, "zoom": 15} | view))


READER = reader()


def counts(data, frames=READER):
    """Those of the four coloured streets. The fifth must stay unknown."""
    pixels = frames.read(data).pixels
    assert pixels.edges.tolist() == [0, 1, 2, 3]
    return pixels.counts


def refusal(data, frames=READER):
    with pytest.raises(FrameRefusedError) as caught:
        frames.read(data)
    return caught.value.reason


@pytest.mark.parametrize(
    ("name", "colours"),
    [
        ("google-2025", GOOGLE_2025),
        ("google-2025", ((4, 156, 101), (245, 192, 37), (152, 66, 58), (112, 35, 35))),
        ("google-2022", GOOGLE_2022),
        ("google-2017", ((132, 202, 80), (240, 125, 2), (230, 0, 0), (158, 19, 19))),
        ("tomtom", ("#2EAB30", "#F1BF40", "#F18237", "#E70704")),
        ("tomtom-orbis", ("#2AE57B", "#FFC105", "#FB2D09", "#AD0000")),
    ],
)
def test_each_palette_is_recognised_and_its_colours_land_on_their_streets(name, colours):
    data = encode(draw(colours))
    assert READER.read(data).coloured.palette == name
    assert counts(data) == pytest.approx(CLEAN)


@pytest.mark.parametrize(
    ("fills", "outlines"),
    [
        (("#2EAB30", "#F1BF40", "#F18237", "#E70704"), ("#245723", "#E87B3D", "#DF4B15", "#A50704")),
        (("#2AE57B", "#FFC105", "#FB2D09", "#AD0000"), ("#319B51", "#FF6F00", "#BC0A01", "#570000")),
    ],
    ids=["tomtom", "tomtom-orbis"],
)
@pytest.mark.parametrize("share_of_outline", [1, 0.85, 0.7, 0.5, 0.3])
def test_tomtom_outlines_and_their_blends_are_not_another_level(fills, outlines, share_of_outline):
    rims = Image.blend(draw(fills), draw(outlines), share_of_outline)
    picture = ImageChops.offset(rims, 0, -1)
    for layer in (ImageChops.offset(rims, 0, 1), draw(fills)):
        picture.paste(layer, mask=Image.fromarray((np.asarray(layer) != LAND).any(axis=2)))
    found = counts(encode(picture))
    assert found == pytest.approx(np.diag(found.diagonal()))
    assert found.diagonal().min() >= 900


def test_colours_from_the_settings():
    blues = ((0, 200, 255), (0, 100, 255), (120, 0, 255), (200, 0, 200))
    assert refusal(encode(draw(blues))) == "unknown_colours"
    assert counts(encode(draw(blues)), reader(palette=blues)) == pytest.approx(CLEAN)


def test_one_level_that_happens_to_match_does_not_make_a_palette_known():
    picture = draw([(150, 20, 220)] * 4)
    picture.paste(GOOGLE_2025[0], (200, FIFTH_STREET_Y - 1, 300, FIFTH_STREET_Y + 2))
    assert refusal(encode(picture)) == "unknown_colours"


def test_new_colours_under_an_old_palette_are_not_read_as_a_jam():
    assert refusal(encode(draw(GOOGLE_2025)), reader(palette="google-2022")) == "unknown_colours"


@pytest.mark.parametrize(
    ("data", "view"),
    [
        (encode(draw(size=(641, 419))), {}),
        (encode(draw(size=(700, 350))), {"size": (700, 500), "crop": (600, 500)}),
        (encode(draw(size=(1300, 900))), {}),
        (encode(draw(scale=2)), {}),
        (encode(draw(scale=2)), {"size": (640, 500), "crop": (401, 301)}),
        (encode(draw(ground=(*GOOGLE_2022[2], 0))), {}),
        (encode(draw().quantize()), {}),
        (encode(draw(), "WEBP", lossless=True), {}),
    ],
    ids=["odd", "short", "large", "scale 2", "scale 2, cropped", "alpha", "indexed", "webp"],
)
def test_any_saving_of_a_frame_gives_the_same_counts(data, view):
    assert counts(data, reader(**view)) == pytest.approx(CLEAN)


def test_a_jpeg_loses_pixels_but_not_levels():
    found = counts(encode(draw(), "JPEG", quality=90, subsampling=0))
    assert (found.diagonal() > 450).all()
    assert found.trace() > 0.98 * found.sum()


def test_a_colour_profile_is_applied():
    # sRGB with its red and green primaries exchanged.
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    profile = srgb.replace(b"rXYZ", b"?XYZ").replace(b"gXYZ", b"rXYZ").replace(b"?XYZ", b"gXYZ")
    stored = draw([(green, red, blue) for red, green, blue in GOOGLE_2022])
    assert counts(encode(stored, icc_profile=profile)) == pytest.approx(CLEAN)
    assert refusal(encode(stored, icc_profile=b"junk")) == "unreadable"


def test_the_crop_leaves_out_what_lies_beyond_it():
    assert counts(encode(draw()), reader(crop=(200, 300))) == pytest.approx(600 * np.eye(4))


@pytest.mark.parametrize("colours", [GOOGLE_2022, GOOGLE_2025])
def test_a_legend_and_icons_on_a_street_are_not_traffic(colours):
    picture = add_legend(draw(colours), colours, left=170, top=FIFTH_STREET_Y - 3)
    for n, colour in enumerate([(209, 53, 43), (247, 74, 85), (255, 129, 38), *colours]):
        add_icon(picture, colour, 280 + 28 * n, FIFTH_STREET_Y)
    assert counts(encode(picture)) == pytest.approx(CLEAN)


def open_sea(scale=1):
    picture = add_legend(draw((), scale=scale, ground=(144, 218, 238)), GOOGLE_2025, scale=scale)
    # A shaded figure like Street View's: a head and two halves of a body, each too thin to be a blob.
    for box in ((601, 380, 606, 385), (599, 386, 603, 397), (604, 386, 608, 397)):
        picture.paste(GOOGLE_2025[1], tuple(scale * v for v in box))
    return picture


@pytest.mark.parametrize(
    "picture",
    [draw(()), draw((), ground=(0, 0, 0, 0)), open_sea(), open_sea(2), Image.new("L", (1, 1))],
    ids=["bare", "transparent", "sea", "sea at scale 2", "one pixel"],
)
def test_a_frame_with_no_traffic_is_refused(picture):
    assert refusal(encode(picture)) == "no_traffic"


def test_a_frame_of_somewhere_else_is_refused():
    assert refusal(encode(draw()), reader(lon=2.45)) == "off_streets"


def test_what_is_not_a_whole_picture_is_refused():
    whole = encode(draw())
    assert {refusal(data) for data in (b"", b"<html>", whole[: len(whole) // 2], encode(draw(), "BMP"))} == {
        "unreadable"
    }


@pytest.mark.parametrize("side", [7000, 60_000])
def test_a_huge_picture_is_refused_from_its_header(side):
    small = encode(draw())
    header = b"IHDR" + struct.pack(">II", side, side) + small[24:29]
    assert refusal(small[:12] + header + struct.pack(">I", zlib.crc32(header)) + small[33:]) == "too_large"
    assert refusal(small.ljust(limits.PICTURE_BYTES + 1)) == "too_large"


def test_the_index_is_built_once_for_a_view(monkeypatch):
    frames = reader()
    frames.read(encode(draw()))
    monkeypatch.setattr(extraction, "build_index", None)
    assert counts(encode(draw(GOOGLE_2022[::-1])), frames) == pytest.approx(CLEAN[::-1])


def test_with_no_city_there_are_colours_but_no_streets():
    found = extract_unplaced(encode(draw()), choose_palettes(None))
    assert (found.totals, found.pixels) == ({"green": 900, "orange": 900, "red": 900, "dark_red": 900}, None)


def test_the_overlay_colours_what_counted_and_nothing_else():
    overlay = np.asarray(draw_overlay(READER.read(encode(add_legend(draw(), GOOGLE_2022)))))
    assert np.array_equal(np.ptp(overlay, axis=2) > 0, (np.asarray(draw()) != LAND).any(axis=2))


def test_mercator():
    assert mercator.to_pixels(np.array([[0, 0], [180, 85.051129]]), 1) == pytest.approx(
        np.array([[256, 256], [512, 0]]), abs=1e-3
    )
    assert mercator.to_lonlat(mercator.to_pixels(np.array([2.35, 48.85]), 13), 13) == pytest.approx(
        [2.35, 48.85]
    )
    assert mercator.metres_per_pixel(48.858, 13) == pytest.approx(12.57, abs=0.01)


def test_counts_are_packed_and_unpacked():
    packed = EdgePixels(np.array([3, 70_000]), np.array([[1, 2, 3, 4], [70_000, 0, 0, 0]])).pack()
    pixels = EdgePixels.unpack(packed)
    assert (pixels.edges.tolist(), pixels.counts.tolist()) == ([3, 70_000], [[1, 2, 3, 4], [65_535, 0, 0, 0]])
    for bad in (b"junk", packed[:-3], zlib.compress(b"odd"), zlib.compress(bytes(limits.EVENT_BYTES + 4), 1)):
        with pytest.raises(ValueError, match="pixel counts"):
            EdgePixels.unpack(bad)


@given(
    st.sampled_from([encode(draw(size=(320, 220)), kind) for kind in ("PNG", "JPEG", "WEBP")]).flatmap(
        damaged_bytes
    )
)
def test_a_damaged_picture_is_read_or_refused(data):
    try:
        found = extract_unplaced(data, choose_palettes(None))
    except FrameRefusedError as error:
        assert error.reason != "off_streets"
    else:
        assert found.picture.size == Image.open(io.BytesIO(data)).size
        assert found.totals["green"] > 0

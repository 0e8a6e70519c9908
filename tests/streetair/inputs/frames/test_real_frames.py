import io

import numpy as np
import pytest
from PIL import Image

from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.frames.extraction import FrameReader, extract_unplaced
from streetair.inputs.frames.palettes import choose_palettes
from streetair.inputs.frames.refusal import FrameRefusedError
from tests.streetair.inputs.folder.frames import encode


def extract(data, name):
    return extract_unplaced((data / "samples/frames" / name).read_bytes(), choose_palettes(None))


@pytest.mark.parametrize(
    ("name", "palette", "pixels"),
    [
        ("chennai_12.95_80.2_z14_2025.png", "google-2025", (15_400, 690, 150, 35)),
        ("delhi_2022_palette.png", "google-2022", (1500, 5900, 4800, 825)),
        ("new_york_z16_2x_icc.png", "google-2025", (38_400, 32_900, 5100, 28_600)),
        ("vancouver_2017_palette.png", "google-2017", (72_300, 3500, 100, 0)),
    ],
)
def test_palette_and_colours(data, name, palette, pixels):
    found = extract(data, name)
    assert found.coloured.palette == palette
    assert tuple(found.totals.values()) == pytest.approx(pixels, rel=0.05, abs=15)


def test_nothing_is_read_from_the_legend_the_street_view_figure_or_a_closure_icon(data):
    y, x = np.divmod(extract(data, "chennai_12.95_80.2_z14_2025.png").coloured.position, 1184)
    for left, top, right, bottom in ((610, 605, 700, 628), (1022, 605, 1046, 632), (726, 276, 737, 287)):
        assert not ((left <= x) & (x < right) & (top <= y) & (y < bottom)).any()


@pytest.mark.parametrize(
    ("kind", "options"), [("PNG", {}), ("JPEG", {"quality": 90}), ("JPEG", {"quality": 95, "subsampling": 0})]
)
@pytest.mark.parametrize("scale", [1, 2])
def test_the_open_sea_has_no_traffic(data, kind, options, scale):
    picture = Image.open(data / "samples/frames/open_sea_legend_only.png").convert("RGB")
    picture = picture.resize((scale * picture.width, scale * picture.height))
    with pytest.raises(FrameRefusedError, match=r"^no traffic"):
        extract_unplaced(encode(picture, kind, **options), choose_palettes(None))


@pytest.mark.parametrize("name", ["chennai_12.95_80.2_z14_2025.png", "vancouver_2017_palette.png"])
def test_a_real_map_in_other_colours_is_refused_as_such(data, name):
    red, green, blue = Image.open(data / "samples/frames" / name).convert("RGB").split()
    with pytest.raises(FrameRefusedError, match=r"^unknown colours"):
        extract_unplaced(
            encode(Image.merge("RGB", (blue, red, green)), compress_level=1), choose_palettes(None)
        )


def test_the_typical_frame_of_paris_colours_over_2000_streets_at_either_scale(data):
    folder = CityFolder(data / "cities/paris")
    reader, frame = FrameReader(folder.graph, folder.view), (folder.path / "traffic/typical.jpg").read_bytes()
    found = reader.read(frame)
    assert (found.coloured.palette, found.picture.size) == ("google-2022", (1000, 800))
    assert len(found.pixels.edges) > 2000
    picture = Image.open(io.BytesIO(frame))
    doubled = picture.resize((2 * picture.width, 2 * picture.height), Image.Resampling.NEAREST)
    assert reader.read(encode(doubled, compress_level=1)).totals == found.totals

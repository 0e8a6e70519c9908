import numpy as np
import pytest

from streetair.errors import InputError
from streetair.inputs.frames.classification import _chroma_and_white, _colours_of
from streetair.inputs.frames.palettes import PALETTES, RED_ICON, choose_palettes


def level(name, red, green, blue):
    return PALETTES[name].table[red | green << 8 | blue << 16]


@pytest.mark.parametrize("name", PALETTES)
def test_every_shade_has_its_own_level_and_the_base_map_has_none(name):
    for number, shades in enumerate(PALETTES[name].levels, 1):
        assert {level(name, *shade) for shade in shades} == {number}
    for ground in (
        (255, 255, 255),
        (0, 0, 0),
        (144, 218, 238),
        (195, 241, 213),
        (253, 226, 147),
        (66, 133, 244),
    ):
        assert level(name, *ground) == 0


def test_the_tolerance_is_a_distance_of_25():
    assert (level("google-2022", 99 + 15, 214 - 20, 104), level("google-2022", 99 + 16, 214 - 20, 104)) == (
        1,
        0,
    )


@pytest.mark.parametrize("name", ["google-2022", "google-2025"])
def test_icons_near_a_traffic_colour_are_not_traffic(name):
    assert level(name, 209, 53, 43) == level(name, 247, 74, 85) == RED_ICON
    assert level(name, 255, 129, 38) == 0


def test_the_outline_of_a_closed_road_is_not_a_jam():
    assert (level("tomtom-orbis", 179, 0, 0), level("tomtom-orbis", 173, 0, 0)) == (0, 4)


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(InputError, match="unknown palette 'google'; use one of google-2025, google-2022"):
        choose_palettes("google")


@pytest.mark.parametrize(
    "setting", [None, "tomtom", ((250, 250, 250), (128, 128, 128), (200, 0, 0), (0, 0, 0))]
)
def test_the_joint_table_reads_every_colour_as_each_palette_does(setting):
    palettes = choose_palettes(setting)
    colours, (chroma, white) = _colours_of(palettes), _chroma_and_white(np.arange(1 << 24, dtype="<u4"))
    kinds = colours.kinds * ((chroma >= colours.least_chroma) & (white <= colours.most_white))
    for palette, levels in zip(palettes, colours.levels, strict=True):
        assert np.array_equal(levels[kinds], palette.table)

"""The colours in which traffic maps draw four levels of congestion, as look-up tables over all of sRGB."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from streetair.core.arrays import Array
from streetair.core.config import Rgb
from streetair.errors import InputError

TOLERANCE = 25  # RGB distance: takes in JPEG noise and the core of an antialiased line

RED_ICON = 5
_RED_ICONS = ((209, 53, 43), (247, 74, 85), (238, 103, 92))  # road closed, and hospitals
_PACKING: Array = np.array([1, 1 << 8, 1 << 16])

# Map furniture that lies within the tolerance of a traffic colour, and how far around itself it may claim.
_DECOYS: dict[Rgb, int] = {
    **dict.fromkeys(_RED_ICONS, TOLERANCE),
    (219, 68, 55): 10,  # incident icon
    (235, 61, 44): 3,  # the dashes of a closed road
    (255, 129, 38): TOLERANCE,  # restaurant pins
    (242, 153, 0): TOLERANCE,
}


@dataclass(frozen=True)
class Palette:
    name: str
    levels: tuple[tuple[Rgb, ...], ...]  # for each of COLOURS: its fill first, then its other shades
    has_furniture: bool = True
    # The outline of each level's roads, where outlines are not counted but could be taken for another level.
    outlines: tuple[Rgb, ...] = ()
    closed_road: tuple[Rgb, Rgb] | None = None  # its fill and its outline

    @cached_property
    def table(self) -> Array:
        """Indexed by ``r | g << 8 | b << 16``: 0 for no traffic, else 1 + the level, or RED_ICON."""
        table = np.zeros(1 << 24, dtype=np.uint8)  # untouched pages take no memory
        shades = np.array([shade for shades in self.levels for shade in shades], dtype=np.int32)
        level = np.array([n for n, shades in enumerate(self.levels, 1) for _ in shades], dtype=np.uint8)
        ball = np.mgrid[(slice(-TOLERANCE, TOLERANCE + 1),) * 3].reshape(3, -1).T.astype(np.int32)
        ball = ball[(ball**2).sum(axis=1) <= TOLERANCE**2]

        def around(colour: Rgb | Array) -> Array:
            rgb = np.add(colour, ball)
            return np.asarray(rgb[((rgb >= 0) & (rgb <= 255)).all(axis=1)])

        for icon in _RED_ICONS if self.has_furniture else ():
            table[around(icon) @ _PACKING] = RED_ICON
        for shade, own_level in zip(shades, level, strict=True):
            rgb = around(shade)
            distance = ((rgb - shade) ** 2).sum(axis=1)
            own = np.ones(len(rgb), dtype=bool)
            rivals = {tuple(other): 2 * TOLERANCE for other in shades[level != own_level].tolist()}
            for rival, reach in (rivals | (_DECOYS if self.has_furniture else {})).items():
                if np.linalg.norm(shade - rival) <= 2 * TOLERANCE:
                    theirs = ((rgb - rival) ** 2).sum(axis=1)
                    own &= (theirs >= distance) | (theirs > reach**2)
            if self.outlines:
                own &= self._nearest_road(rgb) == own_level
            table[rgb[own] @ _PACKING] = own_level
        return table

    def _nearest_road(self, rgb: Array) -> Array:
        """1 + the level whose roads hold the nearest colour: their fill, their outline or a blend of the two."""
        roads = [(shades[0], outline) for shades, outline in zip(self.levels, self.outlines, strict=True)]
        fill, outline = np.array([*roads, *filter(None, [self.closed_road])], dtype=float).swapaxes(0, 1)
        offset, span = rgb[:, None] - fill, outline - fill
        blend = np.clip((offset * span).sum(axis=2) / (span**2).sum(axis=1), 0, 1)
        return np.asarray(1 + ((offset - blend[..., None] * span) ** 2).sum(axis=2).argmin(axis=1))


PALETTES = {
    palette.name: palette
    for palette in (
        Palette(
            "google-2025",
            (
                # Fill, outline, legend, and the fill as a wide-gamut screenshot clips it.
                ((22, 224, 152), (4, 156, 101), (17, 214, 143), (76, 224, 152)),
                ((255, 207, 67), (245, 192, 37)),
                ((242, 78, 66), (152, 66, 58)),
                ((169, 39, 39), (112, 35, 35)),
            ),
        ),
        Palette("google-2022", (((99, 214, 104),), ((255, 151, 77),), ((242, 60, 50),), ((129, 31, 31),))),
        # The 2017 dark red has not been measured on a road.
        Palette("google-2017", (((132, 202, 80),), ((240, 125, 2),), ((230, 0, 0),), ((158, 19, 19),))),
        # In both of TomTom's styles, one level's outline is within the tolerance of the next level's fill.
        Palette(
            "tomtom",
            (((46, 171, 48),), ((241, 191, 64),), ((241, 130, 55),), ((231, 7, 4),)),
            has_furniture=False,
            outlines=((36, 87, 35), (232, 123, 61), (223, 75, 21), (165, 7, 4)),
            closed_road=((193, 39, 45), (102, 102, 102)),
        ),
        Palette(
            "tomtom-orbis",
            (((42, 229, 123),), ((255, 193, 5),), ((251, 45, 9),), ((173, 0, 0),)),
            has_furniture=False,
            outlines=((49, 155, 81), (255, 111, 0), (188, 10, 1), (87, 0, 0)),
            closed_road=((239, 244, 246), (179, 0, 0)),
        ),
    )
}


def choose_palettes(setting: str | tuple[Rgb, Rgb, Rgb, Rgb] | None) -> tuple[Palette, ...]:
    """Every known palette, the one that is named, or one made of the user's four colours."""
    if setting is None:
        return tuple(PALETTES.values())
    if not isinstance(setting, str):
        return (Palette("custom", tuple((colour,) for colour in setting), has_furniture=False),)
    if setting not in PALETTES:
        raise InputError(
            f"unknown palette {setting!r}; use one of {', '.join(PALETTES)}, or four RGB colours"
        )
    return (PALETTES[setting],)

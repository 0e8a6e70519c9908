"""How a kind of table is laid out. A provider's format is one of these, and so are a user's own settings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from streetair.inputs.readers.grid import CellGrid
from streetair.inputs.readers.sheet import Sheet, find_headings

Marks = Literal["start", "end", "instant"]
Recognise = Callable[[CellGrid], Sheet | None]


@dataclass(frozen=True, kw_only=True)
class Layout:
    name: str
    credit: str = ""  # whom a map made from such data must name
    recognise: Recognise = lambda grid: None  # the sheet, if the grid is of this layout
    prepare: Callable[[Sheet], None] = lambda sheet: None  # for what the fields below cannot say
    # Each role's headings in plain form, with spaces between the choices. Pollutants' own are known anyway.
    columns: Mapping[str, str]
    timezone: str | None = None
    stamp: Marks | None = None  # what the column `time` marks
    is_clock_certain: bool = False  # if not, the settings `timezone` and `stamp` may replace those two
    dates: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)  # by quantity, where the file names none
    pollutant_codes: Mapping[str, str] = field(default_factory=dict)  # each code's pollutant, by name
    valid: tuple[str, ...] = ()  # the only flags that count
    invalid: tuple[str, ...] = ()  # or else those that do not
    no_direction: tuple[float, ...] = ()  # the wind directions that mean calm or variable
    has_repeats: bool = False  # whether one place often has several rows for one time
    is_plain: bool = False  # then nothing is known of its other columns, so doubtful ones get a warning


def with_headings(*choices: str) -> Recognise:
    """Recognises a table that has all the headings of one of these choices, in plain form."""

    def recognise(grid: CellGrid) -> Sheet | None:
        sheets = (find_headings(grid, *choice.split()) for choice in choices)
        return next((sheet for sheet in sheets if sheet is not None), None)

    return recognise

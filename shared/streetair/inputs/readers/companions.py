"""The columns that say something of a column of values: its unit, and which of its rows are valid."""

import re

import numpy as np

from streetair.core.arrays import Array
from streetair.core.pollutants import POLLUTANTS
from streetair.inputs.readers.column import Column
from streetair.inputs.readers.layout import Layout
from streetair.inputs.readers.roles import Roles
from streetair.inputs.readers.series import Series, holds_units
from streetair.inputs.readers.sheet import plain
from streetair.inputs.readers.units import conversion
from streetair.inputs.readers.vocabulary import Aspect, meaning, subject

_NEGATIVE = re.compile(r"[-−–]\d[\d.,]*|\d+-|\(\d+\)")  # as spreadsheets write it, too
_GOOD = re.compile(r"v|ok|good|valid[eo]?|validated|verified|ratified|provisional|r|p|active")
_BAD = re.compile(
    r"-\d+|(in|not_|non_)valid\w*|bad|error|fault\w*|fail\w*|rejected|suspect|calibration|maintenance"
)
# What these mean depends on the question that the heading asks.
_YES, _NO = re.compile(r"[1-4]|true|t|yes|y"), re.compile(r"0|false|f|no|n|i")


def _says_invalid(cells: Column) -> bool:
    return any(text.lower() == "invalid" for text in cells.texts[:10])


class Companions:
    """Finds each series' unit and flags, and remembers which columns it has used so as to warn of the rest."""

    def __init__(self, roles: Roles, layout: Layout, series: list[Series]) -> None:
        self._roles, self._layout, self._sheet = roles, layout, roles.sheet
        self._said = {column: meaning(self._sheet.headings[column]) for column in roles.spare}
        others = [c for c, said in self._said.items() if said.substance and said.aspect == "value"]
        self._values = sorted({*others, *(each.column for each in series)})
        self._names = roles.names
        self._candidates = {
            aspect: self._look_for(aspect, series[0].quantity) for aspect in ("unit", "validity")
        }
        self._used: set[int] = set()

    def _look_for(self, aspect: str, quantity: str) -> list[int]:
        def by_content(column: int) -> bool:
            if aspect == "unit":
                return quantity in POLLUTANTS and holds_units(self._sheet, column, quantity)
            return _says_invalid(self._sheet.columns[column])

        return [c for c, said in self._said.items() if said.aspect == aspect or by_content(c)]

    def units(self, series: Series) -> Column:
        """Each row's unit: from a column of units, the pollutant's cell, the heading, the layout or the setting."""
        sheet, setting = self._sheet, self._sheet.settings.unit or ""
        usual = (
            series.unit
            or self._layout.units.get(series.quantity)
            or (setting if conversion(series.quantity, setting) else "")
        )
        columns = self._of(series, "unit")
        if series.quantity not in POLLUTANTS:
            # One column of units fits one of the weather's quantities at most.
            columns = [column for column in columns if holds_units(sheet, column, series.quantity)]
        self._used.update(columns[:1])
        units = sheet.cells(columns[0] if columns else None)
        if any(meaning(text).unit for text in sheet.cells(series.naming).texts):
            units = units.joined(sheet.cells(series.naming), lambda unit, name: unit or meaning(name).unit)
        if series.quantity in POLLUTANTS and not usual and "" in units.texts:
            self._warn_of_unit_in_title(series.quantity)
        return units.rewritten(lambda unit: unit or usual)

    def _warn_of_unit_in_title(self, quantity: str) -> None:
        """A title may speak of any column, so its unit is not taken on trust."""
        for unit in (meaning(cell).unit for row in self._sheet.titles for cell in row):
            if conversion(quantity, unit) not in (None, (1, 0)):
                self._sheet.warn(
                    f'a title mentions {unit}; if the values are in it, set unit = "{unit}" (--unit)'
                )

    def invalid(self, series: Series) -> Array:
        """The rows that a flag marks as not to be used."""
        sheet, layout = self._sheet, self._layout
        valid = {str(flag).casefold() for flag in sheet.settings.valid or layout.valid}
        bad = np.zeros(len(sheet), bool)
        for column in self._of(series, "validity")[: 1 if valid else None]:
            flags = sheet.codes(column)
            if valid:
                marked = ~flags.where(lambda flag: flag.casefold() in valid)
            elif layout.is_plain or "validity" in self._roles.declared:
                marked = self._by_usual_words(column, flags)
            else:
                marked = flags.where(lambda flag: flag.casefold() in layout.invalid)
            if layout.is_plain:  # a provider's invalid rows are routine
                given = sheet.cells(series.column).where(bool)
                sheet.report(
                    marked & given,
                    flags,
                    f"under {sheet.headings[column]} marks it as invalid",
                    is_readable=True,
                )
            self._used.add(column)
            bad |= marked
        return bad

    def _by_usual_words(self, column: int, flags: Column) -> Array:
        """The rows that these flags reject. "0" rejects under ``valid``, and "1" under ``invalid``."""
        name = self._names[column]
        asks_invalid = "invalid" in name
        yes, no = (_NO, _YES) if asks_invalid else (_YES, _NO)
        asks = "valid" in name and "validat" not in name

        def verdict(flag: str) -> bool | None:
            word = "-1" if _NEGATIVE.fullmatch(flag) else plain(flag)
            if _BAD.fullmatch(word) or (asks and no.fullmatch(word)):
                return False
            return True if not word or _GOOD.fullmatch(word) or (asks and yes.fullmatch(word)) else None

        if unknown := [flag for flag in flags.texts if verdict(flag) is None]:
            some = ", ".join(repr(flag[:20]) for flag in unknown[:5])
            self._sheet.warn(
                f"{self._sheet.headings[column]!r} holds {some}, and those rows are kept; "
                "list the flags that count under valid (--valid), or the column under ignore (--ignore)"
            )
        return flags.where(lambda flag: verdict(flag) is False)

    def _of(self, series: Series, aspect: Aspect) -> list[int]:
        """The series' columns of units or of flags: declared, named after it, next to it, or for the whole row."""
        if (declared := self._roles[aspect]) is not None:
            return [declared]
        candidates, name = self._candidates[aspect], self._names[series.column]
        substance = (
            series.station is None and series.quantity in POLLUTANTS and POLLUTANTS[series.quantity].name
        )
        if named := [
            c
            for c in candidates
            if self._names[c].startswith(f"{name}_") or self._said[c].substance == substance
        ]:
            return named
        general = [c for c in candidates if not self._is_anothers(c) and self._is_general(c, series, aspect)]
        if len(self._values) == 1 or series.quantity not in POLLUTANTS:
            return general
        if any(self._values[0] < column < self._values[-1] for column in general):
            following = next((column for column in self._values if column > series.column), len(self._names))
            return [column for column in general if series.column < column < following]
        return [c for c in general if aspect != "unit" or not self._is_unit_of_co(c, series.quantity)]

    def _is_general(self, column: int, series: Series, aspect: Aspect) -> bool:
        """Whether it can be about any value. ``battery_status`` and ``height_unit`` are about something else."""
        sheet = self._sheet
        if not self._layout.is_plain or not subject(sheet.headings[column]):
            return True
        if aspect == "unit":
            return holds_units(sheet, column, series.quantity)
        return bool(sheet.settings.valid) or _says_invalid(sheet.columns[column])

    def _is_unit_of_co(self, column: int, quantity: str) -> bool:
        """Carbon monoxide is given in mg/m³ or ppm, so such a unit right after it is not the whole row's."""
        factors = (conversion(quantity, unit) or (np.inf, 0) for unit in self._sheet.columns[column].texts)
        follows_co = column - 1 in self._said and self._said[column - 1].substance == "CO"
        return follows_co and any(factor >= 1000 for factor, _ in factors)

    def _is_anothers(self, column: int) -> bool:
        """Whether it belongs to another column, as ``co_unit`` does, or ``rain_flag`` beside ``rain``."""
        stem = self._names[column].rpartition("_")[0]
        return self._said[column].substance is not None or (bool(stem) and stem in self._names)

    def warn_of_unused(self) -> None:
        for aspect, columns in self._candidates.items():
            # Each pollutant may have a column of the same name, of which only the wanted one's is used.
            used = {self._names[column] for column in self._used}
            unused = [c for c in columns if self._names[c] not in used and not self._is_anothers(c)]
            for heading in dict.fromkeys(self._sheet.headings[c] for c in unused):
                self._sheet.warn(
                    f"{heading!r} looks like a {aspect}, and is not used; declare it as {aspect} (--column), "
                    "or list it under ignore (--ignore)"
                )

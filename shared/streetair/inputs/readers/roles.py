"""Which column plays which role: as the user declares, or else as the layout does."""

import re

from streetair.core.readings import COLUMNS
from streetair.inputs.readers.layout import Layout
from streetair.inputs.readers.sheet import Sheet, plain
from streetair.inputs.readers.units import is_unit
from streetair.inputs.readers.zones import ZONE_WORDS

TIME_ROLES = ("hour", "start", "end", "time", "date")  # in the order of preference
_ZONE = re.compile(rf"_({ZONE_WORDS})(_\d+)*$")


class Roles:
    """``roles["station"]`` is that role's column, or None. Asking for a role takes its column out of ``spare``."""

    def __init__(self, sheet: Sheet, layout: Layout) -> None:
        self.sheet, self._layout = sheet, layout
        self.declared: dict[str, int] = {}
        for role, heading in sheet.settings.columns.items():
            if (column := sheet.find_typed(heading)) is None:
                sheet.warn(f"there is no column {heading!r}, which is declared as {role}")
            else:
                self.declared[role] = column
        # A column has one role, so these are the ones whose role has not been found yet.
        self.spare = list(range(len(sheet.headings)))
        self.claim(*self.declared.values(), *map(sheet.find_typed, sheet.settings.ignore))
        self.names, self._found = sheet.names, dict[str, int | None](self.declared)

    def __getitem__(self, role: str) -> int | None:
        if role not in self._found:
            self._found[role] = column = self._look_for(role)
            self.claim(column)
        return self._found[role]

    def settle(self, *roles: str) -> list[str]:
        """Look for these roles now, and give those that the table has."""
        return [role for role in roles if self[role] is not None]

    def claim(self, *columns: int | None) -> None:
        claimed = set(columns)
        self.spare = [column for column in self.spare if column not in claimed]

    def named(self, names: str) -> list[int]:
        """The spare columns under any of these headings, in their order."""
        return [column for name in names.split() for column in self.spare if self.names[column] == name]

    def _look_for(self, role: str) -> int | None:
        names = self._layout.columns.get(role, "").split()
        for name in names:
            if self.named(name):
                return self.sheet.find(name)  # which refuses two of one name
            if role in TIME_ROLES and (
                zoned := [c for c in self.spare if without_zone(self.names[c]) == name]
            ):
                return zoned[0]
        if names and role in (*COLUMNS["weather"], *COLUMNS["counts"]):
            return next((column for column in self.spare if self.unit_after(role, column)), None)
        return None

    def unit_after(self, quantity: str, column: int) -> str:
        """The unit that follows the quantity's name in a heading, as in ``wind_speed_kmh``."""
        for name in self._layout.columns.get(quantity, "").split():
            stem, _, unit = plain(self.sheet.headings[column]).partition(f"{name}_")
            if not stem and is_unit(quantity, unit):
                return unit
        return ""


def without_zone(name: str) -> str:
    return _ZONE.sub("", name)

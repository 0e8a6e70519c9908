"""A refusal of unknown columns, with a guess at the declaration that would read them."""

import glob
import json
import re
import shlex
from pathlib import PurePath

from streetair.core.pollutants import POLLUTANTS
from streetair.core.readings import COLUMNS, Kind
from streetair.errors import InputError
from streetair.inputs.readers.numbers import holds_numbers
from streetair.inputs.readers.roles import TIME_ROLES, Roles
from streetair.inputs.readers.stamps import parse_stamp

_UNKNOWN = "HEADING"


def refusal(roles: Roles, why: str, kind: Kind, known: dict[str, int]) -> InputError:
    """Its notes are the lines to paste. ``known`` are the roles whose columns need no guess."""
    sheet = roles.sheet
    columns = sheet.settings.columns | {
        role: _UNKNOWN if column is None else sheet.headings[column][:100]
        for role, column in _guess(roles, kind, known).items()
    }
    error = InputError(f"{why}, or declare it under columns (--column)")
    for line in (
        "Check these guesses, and paste them into city.toml:",
        f"[files.{_quoted(glob.escape(_path_in_city(sheet.name, kind)))}]",
        f"columns = {{ {', '.join(f'{role} = {_quoted(heading)}' for role, heading in columns.items())} }}",
        "Or give them to streetair read:",
        " ".join(f"--column {shlex.quote(f'{role}={heading}')}" for role, heading in columns.items()),
    ):
        error.add_note(line)
    return error


def _guess(roles: Roles, kind: Kind, known: dict[str, int]) -> dict[str, int | None]:
    sheet, guesses = roles.sheet, dict[str, int | None]()
    spare = [column for column in roles.spare if sheet.headings[column] and column not in known.values()]
    stamps = {column: parse_stamp(sheet.columns[column][0]) if len(sheet) else None for column in spare}
    # Five digits are a spreadsheet's date, but far more often an id.
    dated = [c for c in spare if stamps[c] and not re.fullmatch(r"[\d.,]{5,9}", sheet.columns[c][0])]
    if all(roles[role] is None for role in TIME_ROLES):
        guesses["hour"] = first = next(iter(dated), None)
        if first is not None and (stamp := stamps[first]) and not stamp.has_clock and first + 1 in spare:
            guesses = {"date": first, "hour": first + 1}
    spare = [column for column in spare if column not in (*dated, *guesses.values())]
    numeric = [column for column in spare if holds_numbers(sheet.columns[column])]
    if kind not in POLLUTANTS:
        guesses |= {quantity: None for quantity in COLUMNS[kind] if roles[quantity] is None}
    elif kind not in known:  # readings vary more than an id or a position does
        guesses[kind] = max(
            reversed(numeric), key=lambda column: len(sheet.columns[column].texts), default=None
        )
    place = "counter" if kind == "counts" else "station"
    if kind != "weather" and roles[place] is None and not sheet.settings.station:
        others = sorted((c for c in spare if c != guesses.get(kind)), key=numeric.__contains__)
        if others:
            guesses[place] = others[0]
    return guesses | known


def _path_in_city(name: str, kind: Kind) -> str:
    parts, folder = PurePath(name).parts, "traffic" if kind == "counts" else kind
    if folder in parts[:-1]:
        return "/".join(parts[len(parts) - 1 - parts[::-1].index(folder) :])
    return f"{'traffic/counts' if kind == 'counts' else kind}/{PurePath(name).name}"


def _quoted(text: str) -> str:
    """As a TOML string."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", " ")

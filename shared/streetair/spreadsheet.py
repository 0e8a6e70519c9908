"""Keeps users' text from being run as a formula when a CSV file is opened in a spreadsheet."""

_FORMULA_STARTS = ("=", "+", "-", "@")


def as_text(cell: str) -> str:
    bare = cell.lstrip("'")  # text that only looks escaped is escaped too, so that it comes back unchanged
    risky = bare.lstrip().startswith(_FORMULA_STARTS) or bare.startswith(("\t", "\r"))
    return f"'{cell}" if risky else cell


def from_text(cell: str) -> str:
    """Undo ``as_text``."""
    return cell[1:] if cell[:1] == "'" and as_text(cell[1:]) == cell else cell

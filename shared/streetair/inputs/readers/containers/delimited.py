"""CSV, with any of the usual delimiters. It is cut into cells a block at a time, to keep memory low."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from streetair.core.config import FileSettings
from streetair.inputs.readers import text
from streetair.inputs.readers.grid import CellGrid, GridBuilder, Row, check_size

_DELIMITERS = "\t;|,"  # the comma loses a tie, since it is also a decimal mark
_BLOCK_CHARACTERS = 1 << 18
_MOST_LINES_IN_A_CELL = 4


def read(data: bytes, name: str, settings: FileSettings) -> CellGrid:
    content = text.decode(data, settings)
    check_size(max(map(content.count, "\r\n")), max(map(content.count, _DELIMITERS)))
    content = content.replace("\r\n", "\n").replace("\r", "\n")
    delimiter, builder = _delimiter(content[: 4 * _BLOCK_CHARACTERS].split("\n", 200)[:200]), GridBuilder()
    start, first_line = 0, 1
    while start < len(content):
        end = _end_of_line(content, start + _BLOCK_CHARACTERS)
        for _ in range(_MOST_LINES_IN_A_CELL):  # a block does not end inside a quoted cell
            if content.count('"', start, end) % 2:
                end = _end_of_line(content, end + 1)
        block = content[start:end]
        lines = block.split("\n")
        if '"' in block:
            for number, cells in _quoted_rows(lines, delimiter):
                builder.add(first_line + number, cells)
        else:
            widths = [line.count(delimiter) + 1 for line in lines]
            cells = block.replace("\n", delimiter).split(delimiter)
            builder.add_many(range(first_line, first_line + len(lines)), widths, cells)
        start, first_line = end + 1, first_line + len(lines)
    del content
    return builder.grid(name, settings, delimiter)


def _end_of_line(content: str, position: int) -> int:
    end = content.find("\n", position)
    return len(content) if end < 0 else end


def _delimiter(lines: list[str]) -> str:
    """The one that cuts the most lines into the same number of cells."""
    sample = [re.sub(r'"[^"]*"', "", line) for line in lines if line.strip()]

    def agreement(delimiter: str) -> int:
        widths = Counter(line.count(delimiter) for line in sample if delimiter in line)
        return max(widths.values(), default=0)

    best = max(map(agreement, _DELIMITERS))
    return next(delimiter for delimiter in _DELIMITERS if agreement(delimiter) >= 0.6 * best)


def _quoted_rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    number = 0
    while number < len(lines):
        first, line = number, lines[number]
        number += 1
        # A quoted cell may run over a few lines, but a stray quote must not swallow the rows after it.
        for extra in range(1, _MOST_LINES_IN_A_CELL) if line.count('"') % 2 else ():
            rest = "\n".join(lines[number : number + extra])
            if rest.count('"') % 2 and delimiter not in rest.partition('"')[0]:
                line, number = f"{line}\n{rest}", number + extra
                break
        try:
            yield first, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            yield first, line.split(delimiter)

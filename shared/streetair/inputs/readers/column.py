"""A column of cells, with each distinct text held once. Work is done once for each text, and not for each row."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from streetair.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Column:
    texts: list[str]  # each occurs in some row
    codes: Array  # (n,) int32 positions in ``texts``

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Column":
        numbers: dict[str, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(numbers.__getitem__, cells), np.int32)
        return cls(list(numbers), codes)

    @classmethod
    def constant(cls, text: str, rows: int) -> "Column":
        return cls([text] if rows else [], np.zeros(rows, np.int32))

    @classmethod
    def picked(cls, texts: Sequence[str], codes: Array) -> "Column":
        """From positions in a list of distinct texts, of which some may not occur."""
        if len(codes) < len(texts):
            used, codes = np.unique(codes, return_inverse=True)
        else:
            is_used = np.zeros(len(texts), dtype=bool)
            is_used[codes] = True
            used, codes = np.flatnonzero(is_used), (np.cumsum(is_used, dtype=np.int32) - 1)[codes]
        return cls([texts[code] for code in used.tolist()], codes.astype(np.int32, copy=False))

    @classmethod
    def end_to_end(cls, columns: Sequence["Column"]) -> "Column":
        if len(columns) == 1:
            return columns[0]
        every = cls.of(text for column in columns for text in column.texts)
        starts = np.cumsum([0, *(len(column.texts) for column in columns)])
        return cls(
            every.texts, np.concatenate([every.codes[starts[i] + c.codes] for i, c in enumerate(columns)])
        )

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> str:
        return self.texts[int(self.codes[row])]

    def __iter__(self) -> Iterator[str]:
        return map(self.texts.__getitem__, self.codes.tolist())

    def map(self, function: Callable[[str], Any], dtype: type = float) -> Array:
        return np.asarray(np.array([function(text) for text in self.texts], dtype=dtype)[self.codes])

    def where(self, condition: Callable[[str], object]) -> Array:
        return self.map(lambda text: bool(condition(text)), bool)

    def take(self, rows: Array) -> "Column":
        return self.picked(self.texts, self.codes[rows])

    def rewritten(self, function: Callable[[str], str]) -> "Column":
        new = self.of(map(function, self.texts))
        return Column(new.texts, new.codes[self.codes])

    def joined(self, other: "Column", function: Callable[[str, str], str]) -> "Column":
        """Each row's two cells, made into one."""
        width = max(len(other.texts), 1)
        pairs, codes = np.unique(self.codes.astype(np.int64) * width + other.codes, return_inverse=True)
        new = self.of(
            function(self.texts[pair // width], other.texts[pair % width]) for pair in pairs.tolist()
        )
        return Column(new.texts, new.codes[codes])

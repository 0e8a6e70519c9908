"""Remembers what has been derived from an immutable object, for as long as that object lives."""

from collections.abc import Callable
from typing import Any, TypeVar

_T = TypeVar("_T")


class Memo:
    def __init__(self) -> None:
        self._results: dict[object, Any] = {}

    def __call__(self, key: object, compute: Callable[[], _T]) -> _T:
        if key not in self._results:
            self._results[key] = compute()
        result: _T = self._results[key]
        return result

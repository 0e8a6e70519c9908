"""Remembers what has been derived from an immutable object, for as long as that object lives."""

from collections.abc import Callable, MutableMapping
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

_T = TypeVar("_T")


class Memo:
    def __init__(self) -> None:
        self._results: MutableMapping[Any, Any] = {}

    def __call__(self, key: object, compute: Callable[[], _T]) -> _T:
        if key not in self._results:
            self._results[key] = compute()
        result: _T = self._results[key]
        return result

    def clear(self) -> None:
        self._results.clear()


class WeakMemo(Memo):
    """Forgets a result once its key is gone, so the result must not refer to the key."""

    def __init__(self) -> None:
        self._results = WeakKeyDictionary()

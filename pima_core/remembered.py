"""Results that take long to make, kept for as long as they are among the last few that were asked for."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Remembered(Generic[Key, Value]):
    """Like `functools.lru_cache`, for a value that is made from more than its key."""

    def __init__(self, most: int) -> None:
        self._most, self._kept, self._lock = most, OrderedDict[Key, Value](), threading.Lock()

    def get(self, key: Key, make: Callable[[], Value]) -> Value:
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
                return self._kept[key]
        value = make()
        with self._lock:
            value = self._kept.setdefault(key, value)
            while len(self._kept) > self._most:
                self._kept.popitem(last=False)
        return value


class OnDemand(Mapping[Key, Value]):
    """A mapping that makes each value when it is asked for, so that a year takes no more memory than a day."""

    def __init__(self, keys: Iterable[Key], make: Callable[[Key], Value], most: int = 64) -> None:
        self._keys, self._make, self._made = dict.fromkeys(keys), make, Remembered[Key, Value](most)

    def __getitem__(self, key: Key) -> Value:
        if key not in self._keys:
            raise KeyError(key)
        return self._made.get(key, lambda: self._make(key))

    def __contains__(self, key: object) -> bool:
        return key in self._keys

    def __iter__(self) -> Iterator[Key]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

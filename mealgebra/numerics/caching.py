"""The two ways to keep a result: on the object that it belongs to, or by a function's arguments.

Neither takes a lock while it computes. Two threads may both work a value out, and one is kept.
"""

import functools
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar, cast

T = TypeVar("T")
P = ParamSpec("P")


class cached(Generic[T]):
    """Like `functools.cached_property`, without its locks.

    In Python 3.11 those are shared by all instances, so two properties that call each other on
    different objects can deadlock.
    """

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value: T = instance.__dict__.setdefault(self._compute.__name__, self._compute(instance))
        return value


class Caching:
    """A base for objects whose `cached` values are left out of a pickle."""

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in self.__dict__.items()
            if not isinstance(getattr(type(self), name, None), cached)
        }


def memoised(function: Callable[P, T]) -> Callable[P, T]:
    """Keep every result for as long as the function lives.

    It suits a local function, and one that has few arguments to be called with. For a method,
    return `memoised(self._method)` from a `cached` property, so that it dies with its object.
    """
    return cast(Callable[P, T], functools.cache(function))


def memoised_last(count: int) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """`memoised`, for a function that lives on and sees users' values: it keeps the last few."""
    return cast(Callable[[Any], Any], functools.lru_cache(count))

"""Orders in which to combine many things two at a time, so that few steps depend on each other."""

from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")


def repeated(part: T, count: int, pair: Callable[[T, T], T]) -> T:
    """`count` copies combined by doubling, with one step for each binary digit after the first."""
    total = part
    for digit in f"{count:b}"[1:]:
        total = pair(total, total)
        if digit == "1":
            total = pair(total, part)
    return total


def balanced(parts: Sequence[T], pair: Callable[[T, T], T]) -> T:
    """The parts combined in their order, as a balanced tree."""
    while len(parts) > 1:
        joined = [pair(a, b) for a, b in zip(parts[::2], parts[1::2], strict=False)]
        left_over = parts[2 * len(joined) :]
        parts = [*joined, *left_over]
    return parts[0]

"""What a kind of node writes its text with: a style, parentheses, and lists that are cut short."""

import enum
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import attrs


@attrs.frozen
class Style:
    """The spelling of each construct. The default is the Python that builds the expression."""

    literal: Callable[[str], str] = str
    maximum: str = " | "
    minimum: str = " & "
    times: str = "*"
    copies: str = "{} ** {}"  # a sum of copies; a true power is an `exponent`
    ellipsis: str = "…"
    product: str = " * "
    ratio: str = "{} / {}"
    root: str = "sqrt({})"
    exponent: str = "power({}, {})"
    negation: str = "~"
    relations: Mapping[str, str] = attrs.Factory(dict)

    @property
    def stacks_ratios(self) -> bool:
        return "/" not in self.ratio


PYTHON = Style()


class Binding(enum.IntEnum):
    """How tightly a text holds together. Grouping is shown also where Python would not need it."""

    LOOSE = enum.auto()  # A | B, A > B, -1
    SUM = enum.auto()  # A + B
    COPIES = enum.auto()  # A ** 2
    GAIN = enum.auto()  # 2*A
    PRODUCT = enum.auto()  # A / B
    CLOSED = enum.auto()  # A, sqrt(A)


class Phrase(NamedTuple):
    """The text of a node."""

    text: str
    binding: Binding = Binding.CLOSED

    def within(self, needed: Binding) -> str:
        """The text, in parentheses unless it binds as tightly as its place needs."""
        return self.text if self.binding >= needed else f"({self.text})"


@attrs.frozen
class Writer:
    """Writes in one style, and cuts lists short at about `limit` characters."""

    style: Style
    limit: int

    def join(self, separator: str, pieces: Sequence[str]) -> str:
        """The last piece is always kept, so that a long chain shows both of its ends."""
        *leading, last = pieces
        room = self.limit - min(len(last), self.limit // 2)
        kept = []
        for piece in leading:
            room -= len(piece) + len(separator)
            if room < 0:
                kept.append(self.style.ellipsis)
                break
            kept.append(piece)
        kept.append(last if len(last) <= self.limit else self.style.ellipsis)
        return separator.join(kept)

    def commas(self, parts: Sequence[Phrase]) -> str:
        return self.join(", ", [part.text for part in parts])

    def call(self, function: str, *arguments: str) -> Phrase:
        return Phrase(f"{self.style.literal(function)}({', '.join(arguments)})")


def visible(name: str) -> str:
    """A name as typed: a control character shows as its escape, such as \\n."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in name)

"""What has been released stays: no public name, method or argument goes, or moves in position.

`released.txt` has a line for each name. When a release adds names, append the lines that
`python tests/test_released.py` prints for them. No line is ever changed or removed.
"""

import functools
import inspect
import re
from pathlib import Path

import attrs
import pytest

import mealgebra as me

LINES = Path(__file__).with_name("released.txt").read_text(encoding="utf-8").splitlines()
OPERATORS = re.compile(r"__(r?(add|sub|mul|truediv|or|and|pow)|call|iter)__")


def arguments(function):
    """Names in order, with `=` after an optional one and `*` before those that need a keyword."""
    words = []
    for p in inspect.signature(function).parameters.values():
        if p.kind is p.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if p.kind is p.VAR_KEYWORD:
            words.append("**")
        elif p.name != "self" and p.kind is not p.VAR_POSITIONAL:
            words.append(p.name + "=" * (p.default is not p.empty))
    return words


def surface():
    for name in me.__all__:
        thing = getattr(me, name)
        if inspect.isclass(thing) and issubclass(thing, Exception):
            yield f"{name} < {thing.__base__.__name__}"
            continue
        yield f"{name}({', '.join(arguments(thing))})"
        for label in dir(thing) if inspect.isclass(thing) else ():
            member = getattr(thing, label)
            if OPERATORS.fullmatch(label):
                yield f"{name}.{label}"
            elif not label.startswith("_"):
                call = f"({', '.join(arguments(member))})" if inspect.isfunction(member) else ""
                yield f"{name}.{label}{call}"


def breaks(released, current):
    """Why a call that fitted the released arguments might not fit the current ones."""

    def split(words):
        positional = words[: words.index("*")] if "*" in words else words
        return [word.rstrip("=") for word in positional if word != "**"]

    old, new = split(released), split(current)
    if new[: len(old)] != old:
        yield f"the positional arguments {old} are now {new}"
    for word in released:
        if word != "*" and word not in current and f"{word}=" not in current:
            yield f"{word} is gone, or has lost its default"
    for word in current:
        if word.isidentifier() and word not in released:
            yield f"{word} is newly required"


@pytest.mark.parametrize("line", LINES, ids=lambda line: re.match(r"[\w.]+", line)[0])
def test_released_name_is_kept(line):
    path, base, listed = re.fullmatch(r"([\w.]+)(?: < (\w+))?(?:\((.*)\))?", line).groups()
    first, *rest = path.split(".")
    assert first in me.__all__
    thing = functools.reduce(getattr, rest, getattr(me, first))
    if base:
        assert base in [parent.__name__ for parent in thing.__mro__]
    elif listed is not None:
        assert not list(breaks(listed.split(", ") if listed else [], arguments(thing)))
    elif not OPERATORS.fullmatch(rest[0]):
        owner = getattr(me, first)
        assert not callable(thing) or rest[0] in attrs.fields_dict(owner), "it was an attribute"


@pytest.mark.parametrize(
    ("current", "broken"),
    [
        (lambda a, b=1, *, c=2: 0, False),
        (lambda a=0, b=1, new=3, *, d=4, c=2: 0, False),
        (lambda b=1, a=0, *, c=2: 0, True),
        (lambda a, new=3, b=1, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, b=1: 0, True),
        (lambda a, b, *, c=2: 0, True),
        (lambda a, b=1, *, c=2, new: 0, True),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(current, broken):
    assert bool(list(breaks(["a", "b=", "*", "c="], arguments(current)))) == broken


if __name__ == "__main__":
    print(*(line for line in surface() if line not in LINES), sep="\n")

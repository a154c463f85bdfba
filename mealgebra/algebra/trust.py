"""Warns of results that rest on where an approximate branch was not checked.

The result is computed once more, with each such branch replaced by an alternative that differs
from it only out there. If that moves the result by more than a tenth, it is not to be trusted.
One test thus serves every method, metric and expression.
"""

import contextlib
import contextvars
import functools
import inspect
import math
from collections.abc import Callable, Container, Iterator, Sequence
from typing import Any, ParamSpec, TypeVar

import numpy as np

from mealgebra.algebra.variable import Variable
from mealgebra.arguments import Array
from mealgebra.errors import AccuracyWarning, LimitError, MEError, warn
from mealgebra.graph.doubts import alternatives
from mealgebra.graph.kinds.leaf import Doubt, Leaf
from mealgebra.laws.rows import CDF, SF

SENSITIVITY = 0.1

P = ParamSpec("P")
T = TypeVar("T")

_collected: contextvars.ContextVar[list[Array] | None] = contextvars.ContextVar("untrusted")


@contextlib.contextmanager
def collected() -> Iterator[list[Array]]:
    """Inside, checks do not warn; each adds the mask of its untrusted values to the list."""
    masks: list[Array] = []
    token = _collected.set(masks)
    try:
        yield masks
    finally:
        _collected.reset(token)


def passed_on() -> contextlib.AbstractContextManager[list[Array]]:
    """`collected` if the caller's own caller is collecting; otherwise checks warn as ever."""
    return contextlib.nullcontext([]) if _collected.get(None) is None else collected()


def collect(mask: Array) -> None:
    """Hand a mask on to whoever is collecting."""
    if (masks := _collected.get(None)) is not None:
        masks.append(mask)


def untrusted_points(masks: Sequence[Array], shape: tuple[int, ...]) -> Array:
    """Collected masks as one of this shape. A mask that does not fit it condemns every point."""
    joined = np.zeros(shape, bool)
    for mask in masks:
        joined |= mask if mask.shape == shape else mask.any()
    return joined


def moved(value: Any, other: Any) -> Array:
    """Where the second of two results is too far from the first."""
    with np.errstate(invalid="ignore"):
        return np.asarray(abs(np.subtract(other, value)) > SENSITIVITY * abs(np.asarray(value)))


def check(subjects: Sequence[Variable], differs: Callable[..., Array]) -> None:
    """Warn if `differs`, given an alternative for each subject, marks any value."""
    doubts = {doubt: leaf for subject in subjects for doubt, leaf in subject._doubts.items()}
    if not doubts:
        return

    def marks(chosen: Container[Doubt]) -> Array:
        if len(subjects) == 1 and chosen is doubts:
            others = [subjects[0]._alternative]
        else:
            others = list(map(Variable, alternatives([x._node for x in subjects], chosen)))
        if any(x._routes.is_slow for x in others) and not any(x._routes.is_slow for x in subjects):
            raise LimitError("the check would cost far more than the result")
        return differs(*others)

    suspects, rest, masks = list(doubts), "rests on SNRs", _collected.get(None)
    try:
        with collected():
            mask = marks(doubts)
            # The culprit is found by halving. Where no half is enough alone, either will serve.
            while mask.any() and len(suspects) > 1 and masks is None:
                first, second = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
                suspects = first if marks(first).any() else second
    except MEError:
        mask, rest = np.ones((), bool), "could not be shown not to rest on SNRs"
    if not mask.any():
        return
    if masks is not None:
        masks.append(mask)
        return
    which = "this value" if mask.size == 1 else f"{mask.sum()} of these {mask.size} values"
    rest = rest if mask.sum() == 1 else rest.replace("rests", "rest")
    shortcoming = _shortcoming(suspects[0], doubts[suspects[0]])
    warn(f"{which} {rest} at which {shortcoming}", AccuracyWarning)


def check_value(subjects: Sequence[Variable], value: T, compute: Callable[..., Any]) -> T:
    """`value`, which is what `compute` gives for the subjects, once it has been checked."""
    check(subjects, lambda *others: moved(value, compute(*others)))
    return value


def check_tails(Z: Variable, z: Array, rows: Sequence[int] = (CDF, SF)) -> None:
    """Check these tails at z. A density or a quantile can be trusted where both can."""
    check([Z], lambda other: tails_moved(Z, other, z, rows))


def tails_moved(Z: Variable, other: Variable, z: Array, rows: Sequence[int] = (CDF, SF)) -> Array:
    """Where an alternative's tails are too far from Z's own, or both have underflowed."""
    mask = np.zeros(z.shape, bool)
    for row in rows:
        own = Z._law.curve(row, z)
        mask |= moved(own, other._law.curve(row, z)) | ((own == 0) & (z > 0) & (z < np.inf))
    return mask


def trusted(
    measure: Callable[[Any], Any] = np.asarray,
) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Check a metric on all its arguments that are variables; `measure` picks what to compare."""

    def decorate(metric: Callable[P, T]) -> Callable[P, T]:
        @functools.wraps(metric)
        def checked(*args: P.args, **kwargs: P.kwargs) -> T:
            if not any(isinstance(x, Variable) and x._doubts for x in (*args, *kwargs.values())):
                return metric(*args, **kwargs)
            with collected():  # what the metric calls on the way is judged by its effect here
                found = metric(*args, **kwargs)
            given = inspect.signature(metric).bind(*args, **kwargs).arguments
            subjects = {name: x for name, x in given.items() if isinstance(x, Variable)}
            again: Callable[..., T] = metric
            check_value(
                list(subjects.values()),
                measure(found),
                lambda *others: measure(again(**given | dict(zip(subjects, others, strict=True)))),
            )
            return found

        return checked

    return decorate


def _shortcoming(doubt: Doubt, leaf: Leaf) -> str:
    record = leaf.approximation
    assert record is not None
    span = ""
    if record.trusted:
        low, high = record.trusted
        span = (
            f", and can be trusted for its SNR from {low:.3g} to {high:.3g} "
            f"({10 * math.log10(low):.1f} to {10 * math.log10(high):.1f} dB)"
        )
    return (
        f"the branch {leaf.label} was not checked, and may be far off. It only approximates "
        f"{record.source}{span}. {doubt.way_out}"
    )

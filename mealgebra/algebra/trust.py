"""Warns of results that rest on where an approximate branch was not checked.

The result is computed once more, with each such branch replaced by an alternative that differs
from it only out there. If that moves the result by more than a tenth, it is not to be trusted.
One test thus serves every method, metric and expression.

A *mask* is true for each value of a result that cannot be trusted. A caller that wants the masks in
place of a warning, as a plot does, runs the checks inside `collected()`.
"""

import contextlib
import contextvars
import functools
import inspect
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np

from mealgebra.algebra.variable import Variable
from mealgebra.arguments import Array
from mealgebra.errors import AccuracyWarning, LimitError, MEError, warn
from mealgebra.graph.doubts import alternatives
from mealgebra.graph.kinds.leaf import Doubt, Leaf
from mealgebra.laws.rows import CDF, SF

SENSITIVITY = 0.1  # the share by which a trusted result may move

P = ParamSpec("P")
T = TypeVar("T")

_collected = contextvars.ContextVar[list[Array] | None]("untrusted", default=None)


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
    return collected() if _is_collecting() else contextlib.nullcontext([])


def _is_collecting() -> bool:
    return _collected.get() is not None


def collect(mask: Array) -> None:
    """Hand a mask on to whoever is collecting."""
    masks = _collected.get()
    if masks is not None:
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

    def mask_for(chosen: Collection[Doubt]) -> Array:
        with collected():  # the alternatives may be approximate themselves
            return differs(*_alternatives(subjects, chosen))

    suspects = list(doubts)
    was_compared = True
    try:
        mask = mask_for(doubts)
        if mask.any() and not _is_collecting():
            # The culprit is found by halving. Where no half is enough alone, either will serve.
            while len(suspects) > 1:
                half = len(suspects) // 2
                suspects = suspects[:half] if mask_for(suspects[:half]).any() else suspects[half:]
    except MEError:
        mask = np.ones((), bool)
        was_compared = False
    if not mask.any():
        return
    if _is_collecting():
        collect(mask)
    else:
        culprit = suspects[0]
        finding = _finding(mask, was_compared=was_compared)
        warn(f"{finding} at which {_shortcoming(culprit, doubts[culprit])}", AccuracyWarning)


def _alternatives(subjects: Sequence[Variable], chosen: Collection[Doubt]) -> list[Variable]:
    """The subjects as they would be if the chosen ones of their doubts came true."""
    first, *more = subjects
    if not more and len(chosen) == len(first._doubts):  # the usual case, whose law is kept
        others = [first._alternative]
    else:
        others = list(map(Variable, alternatives([x._node for x in subjects], chosen)))
    if any(x._routes.is_slow for x in others) and not any(x._routes.is_slow for x in subjects):
        raise LimitError("the check would cost far more than the result")
    return others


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
        tail = Z._law.curve(row, z)
        underflowed = (tail == 0) & (z > 0) & (z < np.inf)
        mask |= moved(tail, other._law.curve(row, z)) | underflowed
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

            def measured_with(*others: Variable) -> Any:
                replaced = given | dict(zip(subjects, others, strict=True))
                return measure(cast(Callable[..., T], metric)(**replaced))

            check_value(list(subjects.values()), measure(found), measured_with)
            return found

        return checked

    return decorate


def _finding(mask: Array, *, was_compared: bool) -> str:
    """How a warning begins."""
    which = "this value" if mask.size == 1 else f"{mask.sum()} of these {mask.size} values"
    if not was_compared:
        return f"{which} could not be shown not to rest on SNRs"
    return f"{which} {'rests' if mask.sum() == 1 else 'rest'} on SNRs"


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

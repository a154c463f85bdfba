"""Laws whose value is that of one of their parts, so that their curves need no integral.

At each z the cdf F of such a law is a polynomial in the cdfs Fi of its parts. A small change in
those passes through by the chain rule,

    dF = Σ ∂F/∂Fi · dFi,

in which no term is negative. If each dFi is the part's density, dF is the law's density. If each is
the part's doubt, dF is the law's doubt. So one computation serves both `near` and `tails`.
"""

import functools
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.combined.diagram import Diagram, TailsWithChange
from mealgebra.laws.compound import FromTails
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import Onset
from mealgebra.laws.outline import Outline
from mealgebra.laws.pairing import repeated
from mealgebra.laws.rows import CDF, DOUBT, PDF, SF, Curves, Tails, capped
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.caching import cached

# Points go in batches, which bounds the memory. A diagram holds a value for each state and part.
_EXTREME_POINTS_AT_ONCE = 2**14
_DIAGRAM_VALUES_AT_ONCE = 2**19
_LEAST_DIAGRAM_POINTS_AT_ONCE = 16

T = TypeVar("T")


class _ChoiceOfPart(FromTails):
    """Subclasses say how the tails of their parts combine, and for how many points at once."""

    def _combined(self, of_part: Callable[[Law], TailsWithChange]) -> TailsWithChange:
        raise self.undefined("_combined")

    @property
    def _points_at_once(self) -> int:
        raise self.undefined("_points_at_once")

    @np.errstate(invalid="ignore")
    def near(self, anchor: float, offset: Array) -> Curves:
        curves = functools.partial(self._curves, anchor)
        return capped(in_batches(curves, self._points_at_once, offset))

    def _curves(self, anchor: float, offset: Array) -> Curves:
        """A part's infinite density times another's chance of zero is settled by the onset.

        But past zero, a density that some part does not know stays unknown.
        """
        unknown_to_a_part = np.zeros(len(offset), bool)

        def with_density(part: Law) -> TailsWithChange:
            own = part.near(anchor, offset)
            np.logical_or(unknown_to_a_part, np.isnan(own[PDF]), out=unknown_to_a_part)
            return TailsWithChange(own[CDF], own[SF], change=own[PDF])

        below, above, density = self._combined(with_density)
        values = np.array([density, below, above])
        undefined = np.isnan(density)
        if undefined.any():
            unknown = np.isnan(below + above) | (unknown_to_a_part & (anchor + offset > 0))
            by_onset = undefined & ~unknown
            if by_onset.any():
                values[PDF, by_onset] = self.onset.density
        return values

    @np.errstate(invalid="ignore")
    def tails(self, anchor: float, offset: Array) -> Tails:
        def doubt_and_tails(points: Array) -> Array:
            def with_doubt(part: Law) -> TailsWithChange:
                own = part.tails(anchor, points)
                return TailsWithChange(own[CDF], own[SF], change=own[DOUBT])

            below, above, doubt = self._combined(with_doubt)
            return np.array([doubt, below, above])

        return capped(in_batches(doubt_and_tails, self._points_at_once, offset))


class Extreme(_ChoiceOfPart):
    """The cdfs of a maximum multiply, and so do the survival functions of a minimum."""

    def __init__(self, parts: Sequence[Law], counts: Sequence[int], *, largest: bool) -> None:
        super().__init__(parts)
        self.counts = counts
        self.largest = largest

    def _fold(self, quantity: Callable[[Law], T], pair: Callable[[T, T], T]) -> T:
        """One part after another, so that only one part's curves are held at a time."""
        each = zip(self.parts, self.counts, strict=True)
        return functools.reduce(pair, (repeated(quantity(part), n, pair) for part, n in each))

    def _extreme(self, values: Sequence[float]) -> float:
        return max(values) if self.largest else min(values)

    @cached
    def outline(self) -> Outline:
        outlines = [part.outline for part in self.parts]
        low = self._extreme([outline.low for outline in outlines])
        high = self._extreme([outline.high for outline in outlines])
        return Outline.within(low, high, outlines)

    @cached
    def typical(self) -> float:
        return self._extreme([part.typical for part in self.parts])

    @cached
    def onset(self) -> Onset:
        return self._fold(lambda part: part.onset, Onset.__mul__ if self.largest else Onset.either)

    @cached
    def decay(self) -> Onset:
        return self._fold(lambda part: part.decay, Onset.either if self.largest else Onset.__mul__)

    def _combined(self, of_part: Callable[[Law], TailsWithChange]) -> TailsWithChange:
        return self._fold(of_part, _larger if self.largest else _smaller)

    @property
    def _points_at_once(self) -> int:
        return _EXTREME_POINTS_AT_ONCE


def _larger(a: TailsWithChange, b: TailsWithChange) -> TailsWithChange:
    return TailsWithChange(
        below=a.below * b.below,
        above=a.above + a.below * b.above,
        change=a.change * b.below + a.below * b.change,
    )


def _smaller(a: TailsWithChange, b: TailsWithChange) -> TailsWithChange:
    return TailsWithChange(
        below=a.below + a.above * b.below,
        above=a.above * b.above,
        change=a.change * b.above + a.above * b.change,
    )


class Selected(_ChoiceOfPart):
    """The largest z at which a diagram is true of the parts that exceed z: a rank, or a network."""

    def __init__(self, parts: Sequence[Law], diagram: Diagram) -> None:
        super().__init__(parts)
        self.diagram = diagram

    @cached
    def outline(self) -> Outline:
        outlines = [part.outline for part in self.parts]
        ends = np.array([[outline.low, outline.high] for outline in outlines])
        low, high = self.diagram.value(ends).tolist()
        return Outline.within(low, high, outlines)

    @cached
    def typical(self) -> float:
        (value,) = self.diagram.value(np.array([[part.typical] for part in self.parts]))
        return float(value)

    @cached
    def onset(self) -> Onset:
        return self.diagram.onset([part.onset for part in self.parts], outcome=False)

    @cached
    def decay(self) -> Onset:
        return self.diagram.onset([part.decay for part in self.parts], outcome=True)

    def _combined(self, of_part: Callable[[Law], TailsWithChange]) -> TailsWithChange:
        return self.diagram.tails([of_part(part) for part in self.parts])

    @property
    def _points_at_once(self) -> int:
        values_per_point = self.diagram.width + len(self.parts)
        return max(_DIAGRAM_VALUES_AT_ONCE // values_per_point, _LEAST_DIAGRAM_POINTS_AT_ONCE)

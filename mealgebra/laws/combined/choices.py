"""Laws whose value is that of one of their parts, so that their curves need no integral."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.combined.diagram import Diagram
from mealgebra.laws.compound import FromTails, Tabled, repeated
from mealgebra.laws.law import Law, capped
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.outline import Outline
from mealgebra.laws.rows import CDF, DOUBT, PDF, SF
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.caching import cached
from mealgebra.numerics.tolerances import MAX_TAIL_DOUBT, NEGLIGIBLE_DOUBT

T = TypeVar("T")
# A part's curves or its tails at some points. A doubt passes through a choice as a density does.
_Rows = Callable[[Law, Array], Array]


class Discrete(Tabled):
    """All of the mass at a few values: a constant, or an event as 0 or 1."""

    def __init__(self, masses: Mapping[float, float]) -> None:
        self._points = tuple(sorted(masses))
        self.table = Table([], {x: w for x, w in masses.items() if w}, Accuracy())

    @property
    def outline(self) -> Outline:
        return Outline(self._points, self._points)

    @property
    def typical(self) -> float:
        return self._points[-1] or 1.0

    @property
    def onset(self) -> Onset:
        return Onset(0, math.log(self.masses[0])) if 0 in self.masses else NEVER

    def transform(self, s: Array) -> tuple[Array, Array]:
        exponents, weights = np.outer(-s, list(self.masses)), list(self.masses.values())
        return np.exp(exponents) @ weights, -np.expm1(exponents) @ weights

    def log_transform(self, s: Array) -> Array:
        return np.asarray(
            np.logaddexp.reduce([math.log(w) - s * x for x, w in self.masses.items()])
        )


class Outcome(Discrete):
    """An event as 0 or 1, whose two probabilities may be off by a `doubt`."""

    def __init__(self, doubt: float, no: float, yes: float) -> None:
        super().__init__({0.0: min(no, 1), 1.0: min(yes, 1)})
        self._doubt = doubt

    @property
    def integrated(self) -> bool:
        return True

    def tails(self, anchor: float, offset: Array) -> Array:
        values = self.near(anchor, offset)
        values[DOUBT] = self._doubt
        return values


class Mixed(FromTails):
    """One part, chosen at random. The weights may be off by a `doubt`."""

    def __init__(self, parts: Sequence[Law], weights: Sequence[float], doubt: float = 0) -> None:
        self._doubt = doubt if doubt > max(MAX_TAIL_DOUBT * min(weights), NEGLIGIBLE_DOUBT) else 0.0
        super().__init__([part for part, weight in zip(parts, weights, strict=True) if weight])
        self.weights = [weight for weight in weights if weight]

    def _mix(self, quantity: Callable[[Law], Array]) -> Array:
        return np.asarray(
            sum(w * quantity(x) for x, w in zip(self.parts, self.weights, strict=True))
        )

    def _mix_logs(self, quantity: Callable[[Law], Array]) -> Array:
        logs = [math.log(w) + quantity(x) for x, w in zip(self.parts, self.weights, strict=True)]
        with np.errstate(invalid="ignore"):
            return np.asarray(np.logaddexp.reduce(logs))

    def _mix_onsets(self, onsets: list[Onset]) -> Onset:
        return sum((x.times(math.log(w)) for x, w in zip(onsets, self.weights, strict=True)), NEVER)

    @cached
    def outline(self) -> Outline:
        outlines = [part.outline for part in self.parts]
        return Outline.within(min(x.low for x in outlines), max(x.high for x in outlines), outlines)

    @cached
    def typical(self) -> float:
        return float(np.dot(self.weights, [part.typical for part in self.parts]))

    @cached
    def onset(self) -> Onset:
        return self._mix_onsets([part.onset for part in self.parts])

    @cached
    def decay(self) -> Onset:
        return self._mix_onsets([part.decay for part in self.parts])

    def near(self, anchor: float, offset: Array) -> Array:
        return capped(self._mix(lambda part: part.near(anchor, offset)))

    def tails(self, anchor: float, offset: Array) -> Array:
        values = capped(self._mix(lambda part: part.tails(anchor, offset)))
        values[DOUBT] += self._doubt
        return values

    @cached
    def integrated(self) -> bool:
        return bool(self._doubt) or any(part.integrated for part in self.parts)

    def log_near(self, anchor: float, offset: Array) -> Array:
        return self._mix_logs(lambda part: part.log_near(anchor, offset))

    def log_density(self, z: Array) -> Array:
        return self._mix_logs(lambda part: part.log_density(z))

    def transform(self, s: Array) -> tuple[Array, Array]:
        value, deficit = self._mix(lambda part: np.array(part.transform(s)))
        return value, deficit

    def transform_doubt(self, s: Array) -> Array:
        return self._mix(lambda part: part.transform_doubt(s)) + self._doubt

    def log_transform(self, s: Array) -> Array:
        return self._mix_logs(lambda part: part.log_transform(s))

    def log_moments(self, powers: Array) -> Array:
        return self._mix_logs(lambda part: part.log_moments(powers))

    def moments(self, count: int) -> Array:
        return self._mix(lambda part: part.moments(count))

    @cached
    def mean(self) -> float:
        return float(self._mix(lambda part: np.array(part.mean)))

    @cached
    def variance(self) -> float:
        if self.mean == math.inf:
            return math.inf
        return float(self._mix(lambda part: np.array(part.variance + (part.mean - self.mean) ** 2)))


class Extreme(FromTails):
    """The cdfs of a maximum multiply, and so do the survival functions of a minimum."""

    def __init__(self, parts: Sequence[Law], counts: Sequence[int], *, largest: bool) -> None:
        super().__init__(parts)
        self.counts, self.largest = counts, largest

    def _fold(self, quantity: Callable[[Law], T], pair: Callable[[T, T], T]) -> T:
        each = zip(self.parts, self.counts, strict=True)
        return functools.reduce(pair, (repeated(quantity(part), n, pair) for part, n in each))

    @cached
    def outline(self) -> Outline:
        outlines, best = [part.outline for part in self.parts], max if self.largest else min
        return Outline.within(
            best(x.low for x in outlines), best(x.high for x in outlines), outlines
        )

    @cached
    def typical(self) -> float:
        return (max if self.largest else min)(part.typical for part in self.parts)

    @cached
    def onset(self) -> Onset:
        return self._fold(lambda part: part.onset, Onset.__mul__ if self.largest else Onset.either)

    @cached
    def decay(self) -> Onset:
        return self._fold(lambda part: part.decay, Onset.either if self.largest else Onset.__mul__)

    def near(self, anchor: float, offset: Array) -> Array:
        return _with_density_at_zero(self, self._joint(lambda x, at: x.near(anchor, at), offset))

    def tails(self, anchor: float, offset: Array) -> Array:
        return self._joint(lambda part, at: part.tails(anchor, at), offset)

    @np.errstate(invalid="ignore")
    def _joint(self, rows: _Rows, offset: Array) -> Array:
        product, other = (CDF, SF) if self.largest else (SF, CDF)

        def pair(a: Array, b: Array) -> Array:
            joint = a[product] * b
            joint[PDF] += a[PDF] * b[product]
            joint[other] += a[other]
            return np.asarray(joint)

        def at(points: Array) -> Array:
            return self._fold(lambda part: rows(part, points), pair)

        return capped(in_batches(at, 2**14, offset))


class Selected(FromTails):
    """The largest z at which a diagram is true of the parts that exceed z: a rank, or a network."""

    def __init__(self, parts: Sequence[Law], diagram: Diagram) -> None:
        super().__init__(parts)
        self.diagram = diagram

    @cached
    def outline(self) -> Outline:
        outlines = [part.outline for part in self.parts]
        low, high = self.diagram.value(np.array([[x.low, x.high] for x in outlines])).tolist()
        return Outline.within(low, high, outlines)

    @cached
    def typical(self) -> float:
        return float(self.diagram.value(np.array([[part.typical] for part in self.parts]))[0])

    @cached
    def onset(self) -> Onset:
        return self.diagram.onset([part.onset for part in self.parts], outcome=False)

    @cached
    def decay(self) -> Onset:
        return self.diagram.onset([part.decay for part in self.parts], outcome=True)

    def near(self, anchor: float, offset: Array) -> Array:
        return _with_density_at_zero(self, self._joint(lambda x, at: x.near(anchor, at), offset))

    def tails(self, anchor: float, offset: Array) -> Array:
        return self._joint(lambda part, at: part.tails(anchor, at), offset)

    @np.errstate(invalid="ignore")
    def _joint(self, rows: _Rows, offset: Array) -> Array:
        def at(points: Array) -> Array:
            return self.diagram.curves([rows(part, points) for part in self.parts])

        batch = max(16, 2**19 // (self.diagram.width + len(self.parts)))
        return capped(in_batches(at, batch, offset))


def _with_density_at_zero(law: Law, values: Array) -> Array:
    """A part's infinite density times another's cdf of zero is settled by the onset."""
    if np.isnan(values[PDF]).any() and not np.isnan(values[CDF:]).any():
        values[PDF, np.isnan(values[PDF])] = law.onset.density
    return values

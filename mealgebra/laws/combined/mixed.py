"""A mixture, in which nearly every quantity is the weighted mean of those of the parts."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.compound import FromTails
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.outline import Outline
from mealgebra.laws.rows import DOUBT, Curves, Tails, capped
from mealgebra.numerics.caching import cached
from mealgebra.numerics.tolerances import MAX_TAIL_DOUBT, NEGLIGIBLE_DOUBT


class Mixed(FromTails):
    """One part, chosen at random. The weights may be off by a `doubt`."""

    def __init__(self, parts: Sequence[Law], weights: Sequence[float], doubt: float = 0) -> None:
        super().__init__([part for part, weight in zip(parts, weights, strict=True) if weight])
        self.weights = [weight for weight in weights if weight]
        # A doubt that could never warn is dropped, so that the tails need not carry one.
        harmless = max(MAX_TAIL_DOUBT * min(weights), NEGLIGIBLE_DOUBT)
        self._doubt = doubt if doubt > harmless else 0.0

    def _mix(self, quantity: Callable[[Law], Array]) -> Array:
        each = zip(self.parts, self.weights, strict=True)
        return np.asarray(sum(weight * quantity(part) for part, weight in each))

    def _mix_logs(self, log_quantity: Callable[[Law], Array]) -> Array:
        each = zip(self.parts, self.weights, strict=True)
        logs = [math.log(weight) + log_quantity(part) for part, weight in each]
        with np.errstate(invalid="ignore"):
            return np.asarray(np.logaddexp.reduce(logs))

    def _mix_onsets(self, onsets: list[Onset]) -> Onset:
        each = zip(onsets, self.weights, strict=True)
        return sum((onset.times(math.log(weight)) for onset, weight in each), NEVER)

    @cached
    def outline(self) -> Outline:
        outlines = [part.outline for part in self.parts]
        low = min(outline.low for outline in outlines)
        high = max(outline.high for outline in outlines)
        return Outline.within(low, high, outlines)

    @cached
    def typical(self) -> float:
        return float(np.dot(self.weights, [part.typical for part in self.parts]))

    @cached
    def onset(self) -> Onset:
        return self._mix_onsets([part.onset for part in self.parts])

    @cached
    def decay(self) -> Onset:
        return self._mix_onsets([part.decay for part in self.parts])

    def near(self, anchor: float, offset: Array) -> Curves:
        return capped(self._mix(lambda part: part.near(anchor, offset)))

    def tails(self, anchor: float, offset: Array) -> Tails:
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
        """That within the parts plus that between them, so that nothing cancels."""
        if self.mean == math.inf:
            return math.inf
        return float(self._mix(lambda part: np.array(part.variance + (part.mean - self.mean) ** 2)))

"""How well a law follows samples."""

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.fitting.histogram import Histogram
from mealgebra.laws.law import Law
from mealgebra.laws.rows import CDF

CHANCE = 4.0  # standard errors
_ENOUGH = 30  # samples below a point, for the comparison there to mean something
_STRIDE = 64


@attrs.frozen(eq=False)
class Agreement:
    """The two cdfs at the points z, and how many standard errors lie between them."""

    z: Array
    fitted: Array
    seen: Array
    errors: Array

    @classmethod
    def of(cls, data: Histogram, law: Law) -> "Agreement":
        total = data.counts.sum()
        fitted, seen = law.curve(CDF, data.checks), data.below / total
        variance = np.maximum(total * seen * (1 - seen), min(_ENOUGH, total / 4))
        judged = total * np.maximum(fitted, seen) >= min(_ENOUGH, total / 2)
        return cls(
            data.checks, fitted, seen, judged * total * abs(fitted - seen) / np.sqrt(variance)
        )

    @property
    def worst(self) -> float:
        return float(self.errors.max(initial=0))

    def miss_text(self) -> str:
        i = self.errors.argmax()
        tail, fitted, seen = "below", self.fitted[i], self.seen[i]
        if seen > 0.5:
            tail, fitted, seen = "above", 1 - fitted, 1 - seen
        return (
            f"it puts {fitted:.3g} of the probability {tail} {self.z[i]:.4g}, where they have "
            f"{seen:.3g}, which is {self.worst:.0f} standard errors away"
        )


def distance(ordered: Array, law: Law) -> float:
    """Kolmogorov's distance from sorted samples: the largest difference of the cdfs, anywhere."""
    total = len(ordered)

    def at(ranks: Array) -> tuple[Array, float]:
        cdf = law.curve(CDF, ordered[ranks])
        return cdf, float(np.maximum(cdf - ranks / total, (ranks + 1) / total - cdf).max(initial=0))

    ranks = np.r_[np.arange(0, total - 1, _STRIDE), total - 1]
    cdf, largest = at(ranks)
    # Both cdfs rise, so the ends of a stretch bound what can happen inside it.
    bounds = np.maximum(cdf[1:] - ranks[:-1] / total, ranks[1:] / total - cdf[:-1])
    inside = ranks[:-1][bounds > largest, None] + np.arange(_STRIDE)
    return max(largest, at(inside[inside < total])[1])

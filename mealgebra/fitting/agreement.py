"""How well a law follows samples."""

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.fitting.histogram import Histogram
from mealgebra.laws.law import Law
from mealgebra.laws.rows import CDF

# So many standard errors between two cdfs may be chance, as about a thousand points are compared.
WITHIN_CHANCE = 4.0

# With so many samples below a point, their count is near enough to Gaussian for a comparison.
_ENOUGH_SAMPLES = 30
# Kolmogorov's distance is first taken at one sample in so many.
_SAMPLES_PER_BLOCK = 64


@attrs.frozen(eq=False)
class Agreement:
    """The law's cdf and the samples' at the points z, and the standard errors between the two."""

    z: Array
    fitted: Array
    seen: Array
    errors: Array

    @classmethod
    def of(cls, data: Histogram, law: Law) -> "Agreement":
        """The count below a point is binomial, with the variance n·F·(1 - F).

        That is given a lower bound, as it would vanish in the tails. Points with too few samples
        below them, seen or expected, are not judged.
        """
        total = data.total
        fitted = law.curve(CDF, data.checkpoints)
        seen = data.below_checkpoints / total
        variance = np.maximum(total * seen * (1 - seen), min(_ENOUGH_SAMPLES, total / 4))
        errors = total * abs(fitted - seen) / np.sqrt(variance)
        is_judged = total * np.maximum(fitted, seen) >= min(_ENOUGH_SAMPLES, total / 2)
        return cls(data.checkpoints, fitted, seen, np.where(is_judged, errors, 0))

    @property
    def worst(self) -> float:
        return float(self.errors.max(initial=0))

    def miss_text(self) -> str:
        place = self.errors.argmax()
        fitted, seen = self.fitted[place], self.seen[place]
        side = "below"
        if seen > 0.5:
            side = "above"
            fitted, seen = 1 - fitted, 1 - seen
        return (
            f"it puts {fitted:.3g} of the probability {side} {self.z[place]:.4g}, where they have "
            f"{seen:.3g}, which is {self.worst:.0f} standard errors away"
        )


def kolmogorov_distance(ordered: Array, law: Law) -> float:
    """The largest difference, anywhere, between the law's cdf and that of sorted samples.

    Both cdfs rise, so the ends of a block of samples bound the difference inside it. The law is
    asked inside only those blocks whose bound is above the largest difference at the ends.
    """
    total = len(ordered)

    def largest_difference(ranks: Array, cdf: Array) -> float:
        # At the sample of rank k, the samples' cdf jumps from k/n to (k + 1)/n.
        return float(np.maximum(cdf - ranks / total, (ranks + 1) / total - cdf).max(initial=0))

    ends = np.append(np.arange(0, total - 1, _SAMPLES_PER_BLOCK), total - 1)
    cdf = law.curve(CDF, ordered[ends])
    at_ends = largest_difference(ends, cdf)
    bounds = np.maximum(cdf[1:] - ends[:-1] / total, ends[1:] / total - cdf[:-1])
    inside = ends[:-1][bounds > at_ends, None] + np.arange(_SAMPLES_PER_BLOCK)
    inside = inside[inside < total]
    return max(at_ends, largest_difference(inside, law.curve(CDF, ordered[inside])))

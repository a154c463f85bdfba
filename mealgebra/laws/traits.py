"""What is known of a law besides its values: its outline, its onsets and its accuracy."""

import math
from collections.abc import Iterable
from fractions import Fraction

import attrs
import numpy as np

from mealgebra.numerics.panels import Function

PDF, CDF, SF = range(3)
LOG_RANGE = 700.0
FLOOR = -680.0
_SAME = 2e-15


def apart(a: float, b: float) -> float:
    """a - b, where points that differ only by rounding are one point."""
    gap = a - b
    return 0.0 if abs(gap) <= _SAME * abs(b) < math.inf else gap


def distinct(points: Iterable[float]) -> tuple[float, ...]:
    """The points in order, each once."""
    found: list[float] = []
    for point in sorted(set(points)):
        if not found or apart(point, found[-1]):
            found.append(float(point))
    return tuple(found)


@attrs.frozen
class Outline:
    """`breaks` start and end with the support, and the density is smooth between them.

    `points` are those of the breaks that may hold mass.
    """

    breaks: tuple[float, ...] = (0.0, math.inf)
    points: tuple[float, ...] = ()

    @classmethod
    def within(cls, low: float, high: float, parts: Iterable["Outline"]) -> "Outline":
        """All that these outlines have between two ends."""
        listed = set(parts)
        if listed == {SMOOTH}:
            return SMOOTH
        breaks = distinct(
            [low, high, *(x for part in listed for x in part.breaks if low < x < high)]
        )
        points = (x for part in listed for x in part.points)
        return cls(breaks, distinct(x for x in points if apart(x, low) >= 0 >= apart(x, high)))

    @property
    def low(self) -> float:
        return self.breaks[0]

    @property
    def high(self) -> float:
        return self.breaks[-1]


SMOOTH = Outline()


@attrs.frozen
class Accuracy:
    """How well a law's density is known, which is all that its table can be asked for.

    `floors` are the logarithms below which each tail is not known. A `coarse` law loses digits
    beside its edges, as the SNR itself does there. A law with `zeros` has a density that may touch
    zero.
    """

    rtol: float = 1e-12
    floors: tuple[float, float] = (FLOOR, FLOOR)
    coarse: bool = False
    zeros: bool = False

    @classmethod
    def worst(cls, parts: Iterable["Accuracy"]) -> "Accuracy":
        listed = set(parts)
        low, high = (max(part.floors[side] for part in listed) for side in (0, 1))
        coarse, zeros = any(part.coarse for part in listed), any(part.zeros for part in listed)
        return cls(max(part.rtol for part in listed), (low, high), coarse, zeros)


FULL = Accuracy()


@attrs.frozen
class Onset:
    """How a cdf leaves zero: as exp(log_coefficient) · z^power · ln(1/z)^logs.

    A power of zero is mass at zero, and an infinite one is a cdf that falls faster than any power.
    The coefficient is NaN if it is not known. Onsets add and multiply as the cdfs do.
    """

    power: float
    log_coefficient: float = 0.0
    logs: float = 0

    def __add__(self, other: "Onset") -> "Onset":
        if not (math.isclose(self.power, other.power, rel_tol=1e-12) and self.logs == other.logs):
            return min(self, other, key=lambda onset: (round(onset.power, 10), -onset.logs))
        with np.errstate(invalid="ignore"):
            total = float(np.logaddexp(self.log_coefficient, other.log_coefficient))
        return Onset(self.power, total, self.logs)

    def __mul__(self, other: "Onset") -> "Onset":
        coefficient = self.log_coefficient + other.log_coefficient
        return Onset(self.power + other.power, coefficient, self.logs + other.logs)

    def either(self, other: "Onset") -> "Onset":
        """The onset of the minimum of two independent variables."""
        return self + other * self.complement

    @property
    def complement(self) -> "Onset":
        """The onset of one minus the cdf."""
        if self.power:
            return ALWAYS
        return (
            Onset(0, math.log(-math.expm1(self.log_coefficient)))
            if self.log_coefficient < 0
            else NEVER
        )

    @property
    def density(self) -> float:
        """The density at zero, beside any mass there."""
        if self.power == 1 and not self.logs:
            return math.exp(self.log_coefficient)
        return math.inf if 0 < self.power <= 1 else 0.0

    def times(self, log_factor: float) -> "Onset":
        if log_factor == -math.inf:
            return NEVER
        return Onset(self.power, self.log_coefficient + log_factor, self.logs)

    def scaled(self, gain: float) -> "Onset":
        return self.times(-self.power * math.log(gain)) if self.power < math.inf else self

    def summed(self, other: "Onset") -> "Onset":
        """The onset of the sum of two independent variables."""
        both = self * other
        if both.power == math.inf:
            return NEVER
        own = math.lgamma(self.power + 1) + math.lgamma(other.power + 1)
        return both.times(own - math.lgamma(both.power + 1))


NEVER, ALWAYS = Onset(math.inf), Onset(0)


@np.errstate(all="ignore")
def measured_onset(log_height: Function, centre: float, end: float, noise: float = 1e-11) -> Onset:
    """The onset of a law, from the logarithm of the density of u = ln z between these two u."""
    u = centre + (end - centre) * np.array([1, 0.85, 0.7])
    heights = log_height(u)
    outer, inner = np.diff(heights) / np.diff(u)
    bend = abs(outer - inner)
    if not (outer > 0 and bend < 0.02 * outer):
        return NEVER
    if bend < 2e-5 * max(1, outer):
        power = simplest(outer, max(bend, noise))
        return Onset(power, float(heights[0] - power * u[0] - math.log(power)))
    terms = np.column_stack([u, np.log(abs(u - centre)), np.ones(3)])
    power, logs, _ = np.linalg.solve(terms, heights)
    return Onset(simplest(power, bend), math.nan, round(logs, 1))


def simplest(value: float, tolerance: float) -> float:
    """The plainest fraction within the tolerance."""
    fractions = (Fraction(value).limit_denominator(10**k) for k in range(13))
    return next((float(x) for x in fractions if abs(x - value) <= tolerance), float(value))

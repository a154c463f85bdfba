"""What is known of a law besides its values: its outline, its onsets and its accuracy."""

import math
from collections.abc import Iterable
from fractions import Fraction

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.panels import Function

PDF, CDF, SF = range(3)
DOUBT = 0  # the first of the rows of `Law.tails`: how far the other two may be off
VOUCHED = 1e-7  # a tail warns if its doubt is a larger share of it; a doubt is about ten errors
NO_DOUBT = 1e-150  # squares of smaller numbers underflow, so every integral has a doubt below it
KNOWN_THROUGHOUT = -400.0  # a floor below this is the end of doubles, and not of a law's digits
LOG_RANGE = 700.0
FLOOR = -680.0
SAME = 2e-15  # points that are so close, relative to their size, differ only by rounding


def apart(a: float, b: float) -> float:
    """a - b, where points that differ only by rounding are one point."""
    gap = a - b
    return 0.0 if abs(gap) <= SAME * abs(b) < math.inf else gap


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
    """How a cdf leaves zero: as exp(log_coefficient) · z^power · (log_scale - ln z)^logs.

    A power of zero is mass at zero, and an infinite one is a cdf that falls faster than any power.
    The coefficient is NaN if it is not known. Onsets add and multiply as the cdfs do.

    The power is NaN if that is not known either. There is then no mass at zero, and the power is
    `at_least` so much. Only those who need more than that refuse.
    """

    power: float
    log_coefficient: float = 0.0
    logs: float = 0
    log_scale: float = attrs.field(default=0.0, kw_only=True)  # it follows a gain on the variable
    at_least: float = attrs.field(default=0.0, kw_only=True)

    @classmethod
    def unknown(cls, at_least: float = 0.0) -> "Onset":
        return cls(math.nan, math.nan, at_least=at_least)

    @property
    def known(self) -> bool:
        """Whether the power is known."""
        return not math.isnan(self.power)

    @property
    def least(self) -> float:
        """The least that the power can be."""
        return self.power if self.known else self.at_least

    def __add__(self, other: "Onset") -> "Onset":
        if not (self.known and other.known):
            for own, rival in ((self, other), (other, self)):
                if own.power == 0 or own.power < rival.least:
                    return own
            return Onset.unknown(min(self.least, other.least))
        if not (math.isclose(self.power, other.power, rel_tol=1e-12) and self.logs == other.logs):
            return min(self, other, key=lambda onset: (round(onset.power, 10), -onset.logs))
        with np.errstate(invalid="ignore"):
            total = float(np.logaddexp(self.log_coefficient, other.log_coefficient))
            share = float(np.exp(other.log_coefficient - total))
        return Onset(self.power, total, self.logs, log_scale=self._scale_towards(other, share))

    def __mul__(self, other: "Onset") -> "Onset":
        if not (self.known and other.known):
            least = self.least + other.least
            return NEVER if least == math.inf else Onset.unknown(least)
        coefficient = self.log_coefficient + other.log_coefficient
        logs = self.logs + other.logs
        scale = self._scale_towards(other, other.logs / logs) if logs else 0.0
        return Onset(self.power + other.power, coefficient, logs, log_scale=scale)

    def _scale_towards(self, other: "Onset", share: float) -> float:
        """The weighted mean of two scales, which keeps the next term in the logarithm."""
        if not (self.logs or other.logs):
            return 0.0
        return (1 - share) * self.log_scale + share * other.log_scale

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
        """The density at zero, beside any mass there; NaN if it is not known."""
        if not self.known:
            return 0.0 if self.at_least > 1 else math.nan
        if self.power == 1 and not self.logs:
            return math.exp(self.log_coefficient)
        return math.inf if 0 < self.power <= 1 else 0.0

    def times(self, log_factor: float) -> "Onset":
        if log_factor == -math.inf:
            return NEVER
        return attrs.evolve(self, log_coefficient=self.log_coefficient + log_factor)

    def raised(self, exponent: float) -> "Onset":
        """The onset of the variable to a positive power."""
        if not self.known:
            return Onset.unknown(self.at_least / exponent)
        coefficient = self.log_coefficient - self.logs * math.log(exponent)
        return Onset(
            self.power / exponent, coefficient, self.logs, log_scale=exponent * self.log_scale
        )

    def scaled(self, gain: float) -> "Onset":
        if not self.power < math.inf:
            return self
        moved = attrs.evolve(self, log_scale=self.log_scale + math.log(gain)) if self.logs else self
        return moved.times(-self.power * math.log(gain))

    def summed(self, other: "Onset") -> "Onset":
        """The onset of the sum of two independent variables."""
        both = self * other
        if both.power == math.inf:
            return NEVER
        own = math.lgamma(self.power + 1) + math.lgamma(other.power + 1)
        return both.times(own - math.lgamma(both.power + 1))


NEVER, ALWAYS = Onset(math.inf), Onset(0)


# Where a tail is read, as shares of the way from the bulk to its end.
_LADDER = np.linspace(0.4, 1, 13)
_SLOPE_STEP = 2  # so many rungs make one slope
_SETTLED = 1e-5  # the relative doubt that may be left in a measured power or coefficient
_WHOLE = 1e-8  # a slope so near a whole number is that, whatever noise was stated
_STRAIGHT = 1e-3  # a slope whose growth slows by less than this share grows without end
_SOARING = 1.7  # as does one that grows by this factor at each step, where a line grows by 1.4
_BENT = 1e-5  # a pace whose logarithm bends by less than this from step to step is steady
_LEAST_LOGS = 0.1  # a smaller power of the logarithm is likelier two powers that are close
_LOGS_DOUBT = 0.02  # the doubt that may be left in the power of the logarithm
_ROUNDING = 4e-16  # of a height, relative to its size
_SERIES_TERMS = 4  # of the series in 1/t that follows a power of the logarithm
_FIT_SHIFT = 4  # two fits that are to agree lie so many rungs apart


@np.errstate(all="ignore")
def measured_onset(log_height: Function, centre: float, end: float, noise: float = 1e-11) -> Onset:
    """The onset of a law, from the logarithm of the density of u = ln z between these two u.

    `centre` is in the bulk, and `noise` is the absolute error of the heights. The slopes on the
    way to the `end` must do one of three things, or else the onset is unknown:

    1. They settle, as the distance from their limit shrinks geometrically: a power.
    2. They grow, at a pace that does not slow: faster than any power.
    3. They follow d + k/|u|, with the same d and k on two stretches: a power with logarithms.
    """
    u, heights = _ladder(log_height, centre, end)
    if not (end < centre and np.isfinite(heights).all()):
        return Onset.unknown()
    slopes = np.diff(heights[::_SLOPE_STEP]) / np.diff(u[::_SLOPE_STEP])
    errors = noise + _ROUNDING * abs(heights[::_SLOPE_STEP])
    changes, blurs = np.diff(slopes)[-3:], 4 * errors[-3:] / (u[0] - u[_SLOPE_STEP])
    if not slopes[-1] > blurs[-1]:
        return Onset.unknown()
    if (doubt := _still_to_come(changes, float(blurs[-1]))) <= _SETTLED * slopes[-1]:
        is_whole = abs(slopes[-1] - round(slopes[-1])) < _WHOLE * slopes[-1]
        power = float(round(slopes[-1])) if is_whole else simplest(slopes[-1], 2 * doubt)
        coefficients = (heights - power * u - math.log(power)).tolist()
        steady = abs(coefficients[-1] - coefficients[-1 - _SLOPE_STEP]) <= _SETTLED
        return Onset(power, coefficients[-1] if steady else math.nan)
    if _levels_off(np.diff(slopes), float(blurs[-1])):
        return Onset.unknown(float(slopes[-1]))
    if (changes > blurs).all() and (changes[1:] >= (1 - _STRAIGHT) * changes[:-1]).all():
        return NEVER
    falls = -np.diff(heights[:: 2 * _SLOPE_STEP])  # longer steps, for a tail that oscillates
    if falls[0] > 0 and (falls[1:] > _SOARING * falls[:-1]).all():
        return NEVER
    if onset := _with_logarithms(u, heights, centre):
        return onset
    # Were the slopes to drift as k/|u| does, they would move by less than this.
    drift = len(_LADDER) * abs(changes).max()
    return Onset.unknown(float(slopes[-1] - drift) if drift < slopes[-1] / 2 else 0.0)


def _ladder(log_height: Function, centre: float, end: float) -> tuple[Array, Array]:
    """The rungs and their heights, drawn back from any that overflow or underflow."""
    for share in (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16):
        u = centre + share * (end - centre) * _LADDER
        if np.isfinite(heights := log_height(u)).all():
            break
    return u, heights


def _still_to_come(changes: Array, blur: float) -> float:
    """How far a sequence with these last changes has yet to move; infinite unless they shrink."""
    sizes = abs(changes)
    if sizes[-2:].max() <= blur:
        return blur
    ratio = float((sizes[1:] / sizes[:-1]).max())
    return blur + float(sizes[-1]) if ratio <= 1 / 2 else math.inf


def _levels_off(changes: Array, blur: float) -> bool:
    """Whether slopes that still gather pace fall ever further behind a geometric growth.

    So do those of (1 + 1/z)^-2000, which follows exp(-2000/z) until it underflows.
    """
    if not changes.min() > blur or changes[-1] < changes[-2]:
        return False
    bends = -np.diff(np.log(changes), 2)
    doubt = _BENT + 4 * blur / changes.min()
    return bool(bends[0] > 0 and (np.diff(bends) > doubt).all())


def _with_logarithms(u: Array, heights: Array, centre: float) -> Onset | None:
    """The heights as d·u + k·ln t + c + a series in 1/t, with t = centre - u, if two fits agree."""
    t = centre - u
    series = np.vander(t[-1] / t, _SERIES_TERMS, increasing=True)

    def fits(columns: Array, values: Array) -> tuple[Array, Array]:
        """The weights of the columns on the outer rungs, and how those on the inner ones differ."""
        inner = np.linalg.lstsq(columns[:-_FIT_SHIFT], values[:-_FIT_SHIFT])[0]
        outer = np.linalg.lstsq(columns[_FIT_SHIFT:], values[_FIT_SHIFT:])[0]
        return outer, abs(outer - inner)

    (power, logs, *_), (power_doubt, logs_doubt, *_) = fits(
        np.column_stack([u, np.log(t), series]), heights
    )
    if not (
        power_doubt < _SETTLED * power and logs_doubt < _LOGS_DOUBT and abs(logs) > _LEAST_LOGS
    ):
        return None
    power, logs = simplest(power, 2 * power_doubt), simplest(logs, _LOGS_DOUBT)
    (height, *_), (doubt, *_) = fits(series, heights - power * u - logs * np.log(t))
    coefficient = float(height) - math.log(power) if doubt < _SETTLED else math.nan
    return Onset(power, coefficient, logs, log_scale=centre)


def simplest(value: float, tolerance: float) -> float:
    """The plainest fraction within the tolerance."""
    fractions = (Fraction(value).limit_denominator(10**k) for k in range(13))
    return next((float(x) for x in fractions if abs(x - value) <= tolerance), float(value))

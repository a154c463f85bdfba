"""Places an edge or a kink of a given density, once panels have run up against it."""

import math

import attrs
import numpy as np

from mealgebra.laws.tables.reading.given_density import USELESS_NOISE, GivenDensity
from mealgebra.laws.tables.reading.sides import NOISE_PROBE_SHARE, Ending, Heading
from mealgebra.numerics.roughness import kink_between, noise_between

# The probability that may lie beyond where a formula fails. It is what tables promise.
MAX_UNREAD_MASS = 1e-9
# A density that drops to zero from below this height has likelier underflowed than met an edge.
NEGLIGIBLE_HEIGHT = -100.0

# Distances from an edge, relative to it, at which its shape is read.
_FOR_A_SLOPE = 1e-4
_NEAR, _NEARER = 1e-9, 1e-12
_JUST_PAST = 1e-6
# From _NEAR to _NEARER, the logarithm of d^q changes by 6.9·q. A smaller change than this is none.
_LEAST_POWER_CHANGE = 0.05
# Distances from an edge, relative to it, at which noise is looked for: the farthest first.
_NOISE_DISTANCES = np.logspace(-4, -10, 7)
# A kink that is so many nats below the last panel is a zero of the density.
_DIP_OF_A_ZERO = 3.0
# A break is rounded only if so many digits vanish, which would seldom happen by chance.
_DIGITS_SAVED = 2
_BREAK_ULPS = 4  # the least doubt in the place of a break


@attrs.frozen
class DensityBreak:
    """A value at which the density is not smooth, so that an interval must end there.

    If the formula stops giving numbers there, for no reason that its shape shows, the law may end
    or the formula may have failed. `mass_if_failed` is about the probability then left unread.
    """

    z: float
    is_zero: bool = attrs.field(default=False, kw_only=True)
    mass_if_failed: float = attrs.field(default=0.0, kw_only=True)


@attrs.frozen
class LastValue:
    """Two neighbouring doubles: the last at which the formula gives a density, and the next."""

    inside: float
    outside: float


def edge_or_overflow(
    density: GivenDensity, last: LastValue, heading: Heading
) -> DensityBreak | Ending:
    """What to make of the last value with a density, by how the density meets it.

    1. As a power, rising or falling: the law has an edge.
    2. Level, and zero beyond: a jump, unless it is so low that it is likelier an underflow.
    3. Level, and no number beyond: the formula has failed, unless much probability would lie past
       it. The law may then end there, which only its total can tell.
    """
    offsets = np.array([-_FOR_A_SLOPE, -_NEAR, -_NEARER, _JUST_PAST])
    back, near, nearer, beyond = density.logs(last.inside * (1 + heading * offsets))
    is_level = abs(near - nearer) < _LEAST_POWER_CHANGE
    if not is_level:
        doubt = _noisy_distance(density, last.outside, heading)
        return DensityBreak(_with_few_digits(last.outside, doubt))

    height = near + math.log(last.inside)
    edge = _with_few_digits(last.outside, doubt=0)
    if not np.isnan(beyond):
        return Ending.OVERFLOW if height < NEGLIGIBLE_HEIGHT else DensityBreak(edge)

    # The height is ln f + ln z, and the second term rises by one for each step up in ln z.
    fall = (back - near) / _FOR_A_SLOPE - heading
    mass_beyond = math.exp(height) / fall if fall > 0 else math.inf
    if mass_beyond < MAX_UNREAD_MASS:
        return Ending.OVERFLOW
    return DensityBreak(edge, mass_if_failed=mass_beyond)


def kink_from(density: GivenDensity, start: float, end: float) -> DensityBreak | None:
    """The jump, corner, pole or zero between two values of z. None if the density is only steep."""
    found = kink_between(density.logs, start, end)
    if found is None:
        return None
    z, doubt = found
    beside = density.logs(z * (1 + np.array([-_JUST_PAST, _JUST_PAST])))
    is_zero = bool(beside.max() < density.log_at(start) - _DIP_OF_A_ZERO)
    return DensityBreak(_with_few_digits(z, doubt), is_zero=is_zero)


def _noisy_distance(density: GivenDensity, edge: float, heading: Heading) -> float:
    """The distance from an edge within which the formula is only noise."""
    for distance in edge * _NOISE_DISTANCES:
        z = edge - heading * distance
        inward = z - heading * (NOISE_PROBE_SHARE * distance)
        if noise_between(density.logs, z, inward) > USELESS_NOISE:
            return float(distance)
    return 0.0


def _with_few_digits(z: float, doubt: float) -> float:
    """A number of few digits within the doubt, such as 2 for 1.9999999997; or else z."""
    doubt = max(doubt, _BREAK_ULPS * math.ulp(z))
    known_digits = int(math.log10(z / doubt))
    for decimals in range(known_digits - _DIGITS_SAVED):
        rounded = float(f"{z:.{decimals}e}")
        if abs(rounded - z) <= doubt:
            return rounded
    return z

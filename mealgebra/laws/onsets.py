"""How a cdf leaves zero, and how that carries through sums, products and choices."""

import math

import attrs
import numpy as np

SAME_POWER_RTOL = 1e-12  # powers that differ by this share differ only by rounding
_POWER_DECIMALS = 10  # powers are ranked by so many, so that rounding cannot outweigh a logarithm


@attrs.frozen
class Onset:
    """How a cdf leaves zero: as exp(log_coefficient) · z^power · (log_scale - ln z)^logs.

    A power of zero is mass at zero, and an infinite one is a cdf that falls faster than any power.
    The coefficient is NaN if it is not known. Onsets add and multiply as the cdfs do.

    The power is NaN if that is not known either. There is then no mass at zero, and the power is
    `at_least` so much. Only those who need more than that refuse.

    `log_scale` changes only the next term. It follows a gain on the variable.
    """

    power: float
    log_coefficient: float = 0.0
    logs: float = 0
    log_scale: float = attrs.field(default=0.0, kw_only=True)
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
        """The lower power leads, and then the higher power of the logarithm. Like terms add."""
        if not (self.known and other.known):
            if self._surely_leads(other):
                return self
            if other._surely_leads(self):
                return other
            return Onset.unknown(min(self.least, other.least))
        same_power = math.isclose(self.power, other.power, rel_tol=SAME_POWER_RTOL)
        if not (same_power and self.logs == other.logs):
            return min(self, other, key=Onset._smallness)
        with np.errstate(invalid="ignore"):
            total = float(np.logaddexp(self.log_coefficient, other.log_coefficient))
            share = float(np.exp(other.log_coefficient - total))
        return Onset(self.power, total, self.logs, log_scale=self._scale_towards(other, share))

    def _surely_leads(self, unknown: "Onset") -> bool:
        return self.power == 0 or self.power < unknown.least

    def _smallness(self) -> tuple[float, float]:
        """A key that sorts terms from the largest near zero to the smallest."""
        return round(self.power, _POWER_DECIMALS), -self.logs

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
        if self.power != 0:  # there is no mass at zero
            return ALWAYS
        if self.log_coefficient < 0:
            return Onset(0, math.log(-math.expm1(self.log_coefficient)))
        return NEVER  # all of the mass is at zero

    @property
    def density(self) -> float:
        """The density at zero, beside any mass there; NaN if it is not known."""
        if not self.known:
            return 0.0 if self.at_least > 1 else math.nan
        if self.power == 1 and not self.logs:
            return math.exp(self.log_coefficient)
        return math.inf if 0 < self.power <= 1 else 0.0

    def times(self, log_factor: float) -> "Onset":
        """The onset of the cdf times a factor, as for one branch of a mixture."""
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
        """The onset of the variable times a gain."""
        if not self.known or self.power == math.inf:
            return self
        log_gain = math.log(gain)
        onset = self.times(-self.power * log_gain)
        return attrs.evolve(onset, log_scale=self.log_scale + log_gain) if self.logs else onset

    def summed(self, other: "Onset") -> "Onset":
        """The onset of the sum of two independent variables.

        Cdfs that start as z^a and z^b give a sum whose cdf starts as z^(a+b) · a!·b! / (a+b)!.
        """
        both = self * other
        if both.power == math.inf:
            return NEVER
        log_factorials = math.lgamma(self.power + 1) + math.lgamma(other.power + 1)
        return both.times(log_factorials - math.lgamma(both.power + 1))


NEVER = Onset(power=math.inf)  # a cdf that is zero there, or below any power: the 0 of the algebra
ALWAYS = Onset(power=0)  # a cdf that is one there: its 1

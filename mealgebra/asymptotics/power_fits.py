"""A number or a branch that was seen at several gains, as c·g^k times something fixed."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from mealgebra.arguments import Array
from mealgebra.asymptotics.log_monomials import logarithm
from mealgebra.asymptotics.skeleton_nodes import Drifting, GainPower
from mealgebra.graph.gains import Gain, exact_gain
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.nodes import Node
from mealgebra.laws.law import Law
from mealgebra.laws.measured_onsets import simplest
from mealgebra.laws.rows import CDF, SF
from mealgebra.numerics.tolerances import LOG_RANGE

NUMBER_ROUNDING = 1e-12  # the relative error up to which a number is c·g^k but for rounding
_CONVERGED_NUMBER = 1e-7  # the same, for one that only tends to that
_DRIFTING_SLOPE_DOUBT = 1e-4  # how finely the slope is kept of a number that does neither
# Where the shapes of two laws are compared, as multiples of a typical value. A narrow law shows its
# shape only close to that.
_SHAPE_POINTS = np.array([0.01, 0.5, 0.99, 1.01, 2, 10])


class Irregular(Exception):
    """The models at different gains differ in more than powers of the gain."""


class PowerFit:
    """Each method takes something for each low gain, and then for each high gain.

    The high gains give the power. The low ones only show whether it holds exactly.
    """

    def __init__(self, low_gains: Sequence[float], high_gains: Sequence[float]) -> None:
        self._gains = [*low_gains, *high_gains]
        self._log_gains = np.log(self._gains)
        self._high = slice(len(low_gains), None)

    def number(self, values: Sequence[Gain], times: Node | None = None) -> Node:
        """The c·g^k that takes these values or tends to them; `times` a node, if one is given."""
        factors = [] if times is None else [times]
        if len(set(values)) == 1:
            coefficient = values[0]
        else:
            coefficient, power = self._coefficient_and_power(values)
            factors = [power, *factors]
        if not coefficient:
            return Constant(value=0)
        product = Product.of([(factor, 1) for factor in factors])
        return Sum.of([(product, coefficient)])

    def scaled_branch(self, twins: Sequence[Leaf]) -> Node:
        """A branch that is made anew at each gain, as a multiple of one of them."""
        has_last_shape = [_same_shape(twin.law, twins[-1].law) for twin in twins]
        if all(has_last_shape):
            return self._multiple_of(twins[0], twins)
        if not all(has_last_shape[self._high]):
            raise Irregular
        tends_to_one = GainPower(power=0, exact=False)  # it marks the form as only a limit
        return Product((tends_to_one, self._multiple_of(twins[-1], twins)), exponents=(1, 1))

    def _multiple_of(self, base: Leaf, twins: Sequence[Leaf]) -> Node:
        scales = [Fraction(twin.law.typical) / Fraction(base.law.typical) for twin in twins]
        return self.number(scales, times=base)

    def _coefficient_and_power(self, values: Sequence[Gain]) -> tuple[Gain, GainPower]:
        """c and g^k.

        1. k is the simplest number near the slope between the two highest gains.
        2. If value / g^k is one number at all gains, the power is exact. Then c is read at the
           first gain, where it is as it was typed, so that terms cancel as they do on paper.
        3. If it is nearly one number at the high gains, c is read at the highest.
        4. Otherwise the number drifts, as g·ln g does.
        """
        sign = 1 if values[-1] > 0 else -1
        logs = np.array([logarithm(sign * x) if sign * x > 0 else math.nan for x in values])
        if np.isnan(logs[self._high]).any():  # it vanishes or changes sign
            raise Irregular
        log_gains = self._log_gains
        slope = (logs[-1] - logs[-2]) / (log_gains[-1] - log_gains[-2])

        for tolerance in (NUMBER_ROUNDING, _CONVERGED_NUMBER):
            power = simplest(slope, tolerance / log_gains[-1])
            log_coefficients = logs - power * log_gains
            if np.ptp(log_coefficients[self._high]) <= tolerance:
                is_exact = bool(np.ptp(log_coefficients) <= NUMBER_ROUNDING)
                place = 0 if is_exact else -1
                coefficient = values[place] / Fraction(self._gains[place] ** power)
                return coefficient, GainPower(power=exact_gain(power), exact=is_exact)

        power = simplest(slope, _DRIFTING_SLOPE_DOUBT)
        log_coefficient = logs[-1] - power * log_gains[-1]
        if abs(log_coefficient) > LOG_RANGE:  # it is nothing like a power
            raise Irregular
        drifting = Drifting(power=exact_gain(power), exact=False)
        return sign * Fraction(math.exp(log_coefficient)), drifting


def _same_shape(first: Law, second: Law) -> bool:
    """Whether one law is a multiple of the other, in its bulk and in its tails."""
    return np.allclose(
        _shape_of(first),
        _shape_of(second),
        rtol=_CONVERGED_NUMBER,
        atol=NUMBER_ROUNDING,
        equal_nan=True,
    )


def _shape_of(law: Law) -> Array:
    """Numbers that describe a law, and that a gain on it does not change."""
    scale = law.typical
    curves = law.curves(scale * _SHAPE_POINTS)
    onset = law.onset.scaled(1 / scale)
    decay = law.decay.scaled(scale)
    first_terms = [onset.power, onset.log_coefficient, decay.power, decay.log_coefficient]
    support = [law.outline.low / scale, law.outline.high / scale]
    return np.concatenate([curves[CDF], curves[SF], first_terms, support])

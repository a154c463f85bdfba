"""How well a law is known."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import attrs

from mealgebra.numerics.tolerances import LOG_FLOOR

# A floor below this is the end of doubles, and not of a law's digits.
KNOWN_THROUGHOUT = -400.0
# A tail that oscillates is followed only so far, as each turn costs panels in every later table.
OSCILLATING_FLOOR = -130.0
# A value within this factor of a floor has fewer than six digits, and warns.
WARNING_FACTOR = 1e6
# A table of a density that is known to rounding is fitted to this, which leaves room for noise.
_FULL_RTOL = 1e-12


class Floors(NamedTuple):
    """For each tail, the logarithm of the probability below which that tail is not known."""

    lower: float = LOG_FLOOR
    upper: float = LOG_FLOOR


class UnknownMass(NamedTuple):
    """For each tail, the probability beyond its floor."""

    lower: float
    upper: float


@attrs.frozen
class Accuracy:
    """How well a law's density is known, which is all that its table can be asked for.

    It has the relative error `rtol`, down to the `floors`. A `coarse` law loses digits beside its
    edges, as the SNR itself does there. A law with `zeros` has a density that may touch zero.
    """

    rtol: float = _FULL_RTOL
    floors: Floors = attrs.field(factory=Floors)
    coarse: bool = attrs.field(default=False, kw_only=True)
    zeros: bool = attrs.field(default=False, kw_only=True)

    @classmethod
    def worst(cls, parts: Iterable["Accuracy"]) -> "Accuracy":
        listed = set(parts)
        return cls(
            rtol=max(part.rtol for part in listed),
            floors=Floors(
                lower=max(part.floors.lower for part in listed),
                upper=max(part.floors.upper for part in listed),
            ),
            coarse=any(part.coarse for part in listed),
            zeros=any(part.zeros for part in listed),
        )

    @property
    def unknown_mass(self) -> UnknownMass:
        """It is 0 in a tail whose floor is the end of doubles."""
        return UnknownMass(_mass_beyond(self.floors.lower), _mass_beyond(self.floors.upper))


def _mass_beyond(floor: float) -> float:
    return math.exp(floor) if floor > KNOWN_THROUGHOUT else 0.0


FULL_ACCURACY = Accuracy()

"""How well a law is known."""

import math
from collections.abc import Iterable

import attrs

from mealgebra.numerics.tolerances import LOG_FLOOR

# A floor below this is the end of doubles, and not of a law's digits.
KNOWN_THROUGHOUT = -400.0


@attrs.frozen
class Accuracy:
    """How well a law's density is known, which is all that its table can be asked for.

    `floors` are the logarithms below which each tail is not known. A `coarse` law loses digits
    beside its edges, as the SNR itself does there. A law with `zeros` has a density that may touch
    zero.
    """

    rtol: float = 1e-12
    floors: tuple[float, float] = (LOG_FLOOR, LOG_FLOOR)
    coarse: bool = False
    zeros: bool = False

    @classmethod
    def worst(cls, parts: Iterable["Accuracy"]) -> "Accuracy":
        listed = set(parts)
        low, high = (max(part.floors[side] for part in listed) for side in (0, 1))
        coarse, zeros = any(part.coarse for part in listed), any(part.zeros for part in listed)
        return cls(max(part.rtol for part in listed), (low, high), coarse, zeros)

    @property
    def unknown_mass(self) -> tuple[float, float]:
        """The probability beyond each floor. It is 0 where the floor is the end of doubles."""
        lower, upper = (math.exp(x) if x > KNOWN_THROUGHOUT else 0.0 for x in self.floors)
        return lower, upper


FULL_ACCURACY = Accuracy()

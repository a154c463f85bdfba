"""The law of an event, whose value is 1 if it happens and 0 if it fails."""

from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.combined.discrete import Discrete
from mealgebra.laws.law import Law
from mealgebra.laws.rows import CDF, DOUBT, SF, Tails, tails_with_doubt

EVENT_LEVEL = 0.5  # between the two values, so that the tails there are the two probabilities


class EventChances(NamedTuple):
    """The two probabilities of an event, each accurate by itself."""

    doubt: float  # how far either may be off
    fails: float
    happens: float

    @classmethod
    def of(cls, law: Law) -> "EventChances":
        return cls.from_tails(law.tails(0, np.array([EVENT_LEVEL])))

    @classmethod
    def from_tails(cls, tails: Tails) -> "EventChances":
        """Of the event that a variable exceeds the one point at which these are its tails."""
        return cls(tails[DOUBT].item(), fails=tails[CDF].item(), happens=tails[SF].item())

    @property
    def complement(self) -> "EventChances":
        return EventChances(self.doubt, fails=self.happens, happens=self.fails)


class Outcome(Discrete):
    def __init__(self, chances: EventChances) -> None:
        super().__init__({0.0: min(chances.fails, 1), 1.0: min(chances.happens, 1)})
        self._doubt = chances.doubt

    @property
    def integrated(self) -> bool:
        return True

    def tails(self, anchor: float, offset: Array) -> Tails:
        return tails_with_doubt(self.near(anchor, offset), self._doubt)

"""The cuts along one atom, and a code for the sequence of cells between them."""

from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array

FAILS, HOLDS = 1, 2  # bits, for the answers that a region contains
MARGIN = 30.0  # a cell is real if it is so many times wider than the rounding of its ends
NO_POLYNOMIAL = 2**20  # stands for that of a cut which was searched for

_MOST_BLUR = 1e-3  # a cut with more is still somewhere, and does not swallow the cells beside it
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # odd, so that multiplying by it loses nothing
_HALF_A_WORD = np.uint64(32)


class Cuts(NamedTuple):
    """Values of t, with a column for each point and infinity in place of none."""

    places: Array
    blur: Array  # how far rounding may have moved each, relative to itself
    owners: Array  # the number of the polynomial that each is a root of

    def sorted(self) -> "Cuts":
        """In order, and without the rows that hold no cut."""
        count = self.real.sum(0).max(initial=0)
        if len(self.places) < 2:
            return Cuts(*(own[:count] for own in self))
        order = self.places.argsort(0, kind="stable")[:count]
        return Cuts(*(own[order, np.arange(order.shape[1])] for own in self))

    def only(self, kept: Array) -> "Cuts":
        return self._replace(places=np.where(kept, self.places, np.inf)).sorted()

    @property
    def real(self) -> Array:
        return np.asarray(self.places < np.inf)

    def thin(self, margin: float = 1) -> Array:
        """For each of sorted cuts, whether the next is within so many times their rounding."""
        blur = np.fmin(self.blur[1:] + self.blur[:-1], _MOST_BLUR)
        thin = np.zeros(self.places.shape, bool)
        thin[:-1] = self.places[1:] / self.places[:-1] - 1 <= margin * blur
        return thin


class Pattern(NamedTuple):
    """Which answers follow each other, and between the roots of which polynomials."""

    code: Array  # equal for equal patterns
    answers: Array  # FAILS and HOLDS

    @classmethod
    def plain(cls, holds: Array) -> "Pattern":
        answers = np.where(holds, HOLDS, FAILS).astype(np.uint64)
        return cls(answers, answers)

    def joined(self, cuts: Cuts, margin: float) -> "Pattern":
        """One from a row for each cell. Cuts with no real cell between them count as one."""
        current, answers = self.code[0], self.answers[0]
        code, owner = mixed(current, np.ones_like(current)), np.full(len(current), NO_POLYNOMIAL)
        for i, real in enumerate(cuts.real & ~cuts.thin(margin)):
            owner, following = np.minimum(owner, cuts.owners[i]), self.code[i + 1]
            code = np.where(
                real & (following != current), mixed(mixed(code, owner), following), code
            )
            current = np.where(real, following, current)
            answers = np.where(real, answers | self.answers[i + 1], answers)
            owner = np.where(real, NO_POLYNOMIAL, owner)
        return Pattern(code, answers)


def mixed(code: Array, more: Array) -> Array:
    """A hash of a sequence, from that of all but its last member."""
    return np.asarray(((code ^ code >> _HALF_A_WORD) + more.astype(np.uint64)) * _MIXER)

"""The cuts along one atom, and a code for the sequence of cells between them."""

from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array

FAILS, HOLDS = 1, 2  # bits, for the answers that a region contains
CELL_MARGIN = 30.0  # a cell is real if it is so many times wider than the rounding of its ends
SEARCHED_CUT = 2**20  # the owner of a cut that is no polynomial's root: above all their numbers

_MAX_BLUR = 1e-3  # a cut with more is still somewhere, and does not swallow the cells beside it
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # odd, so that multiplying by it loses nothing
_HALF_A_WORD = np.uint64(32)


class Cuts(NamedTuple):
    """Values of t, with a column for each point and infinity in place of none."""

    places: Array
    blur: Array  # how far rounding may have moved each, relative to itself
    owners: Array  # the number of the polynomial that each is a root of

    @property
    def real(self) -> Array:
        """Which entries are cuts, and do not only fill a column up."""
        return np.asarray(self.places < np.inf)

    def sorted(self) -> "Cuts":
        """In order, and without the rows that hold no cut."""
        count = self.real.sum(axis=0).max(initial=0)
        if len(self.places) < 2:
            return Cuts(*(field[:count] for field in self))
        rows = self.places.argsort(axis=0, kind="stable")[:count]
        columns = np.arange(rows.shape[1])
        return Cuts(*(field[rows, columns] for field in self))

    def only(self, kept: Array) -> "Cuts":
        return self._replace(places=np.where(kept, self.places, np.inf)).sorted()

    def together_with(self, other: "Cuts") -> "Cuts":
        return Cuts(*map(np.vstack, zip(self, other, strict=True))).sorted()

    def thin(self, margin: float = 1) -> Array:
        """For each of sorted cuts, whether the next is within so many times their rounding."""
        blur = np.fmin(self.blur[1:] + self.blur[:-1], _MAX_BLUR)
        thin = np.zeros(self.places.shape, bool)
        thin[:-1] = self.places[1:] / self.places[:-1] - 1 <= margin * blur
        return thin


class CellPattern(NamedTuple):
    """Which answers follow each other, and between the roots of which polynomials."""

    code: Array  # a hash, which is equal for equal patterns
    answers: Array  # the bits FAILS and HOLDS, for those that occur anywhere in it

    @classmethod
    def plain(cls, holds: Array) -> "CellPattern":
        """That of a cell with one answer."""
        answers = np.where(holds, HOLDS, FAILS).astype(np.uint64)
        return cls(code=answers, answers=answers)

    def joined(self, cuts: Cuts, margin: float) -> "CellPattern":
        """The pattern along an atom, from a row for each of its cells.

        1. A cell that is thin is passed over. Its cuts count as one, with their least owner.
        2. Where a cell's code differs from the last one's, it is hashed, with the cut's owner.
        """
        last_code, answers = self.code[0], self.answers[0]
        code = hashed(last_code, np.ones_like(last_code))
        owner = np.full(len(last_code), SEARCHED_CUT)
        for cut, opens_a_cell in enumerate(cuts.real & ~cuts.thin(margin)):
            cell = cut + 1
            owner = np.minimum(owner, cuts.owners[cut])
            changes = opens_a_cell & (self.code[cell] != last_code)
            code = np.where(changes, hashed(hashed(code, owner), self.code[cell]), code)
            last_code = np.where(opens_a_cell, self.code[cell], last_code)
            answers = np.where(opens_a_cell, answers | self.answers[cell], answers)
            owner = np.where(opens_a_cell, SEARCHED_CUT, owner)
        return CellPattern(code, answers)


def hashed(code: Array, last: Array) -> Array:
    """A hash of a sequence, from its last member and the hash of those before."""
    folded = code ^ (code >> _HALF_A_WORD)
    return np.asarray((folded + last.astype(np.uint64)) * _HASH_MULTIPLIER)

"""The panels of many integrals in one flat list, so that one call evaluates them all."""

from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array


class OwnedPanels(NamedTuple):
    owner: Array  # the number of the integral that each panel belongs to
    low: Array
    high: Array

    def only(self, chosen: Array) -> "OwnedPanels":
        return OwnedPanels(self.owner[chosen], self.low[chosen], self.high[chosen])

    def joined(self, other: "OwnedPanels") -> "OwnedPanels":
        return OwnedPanels(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def split(self, shares: Array) -> "OwnedPanels":
        """Each panel cut at shares of its width, which run from 0 to 1 down a column.

        There is a column for each panel, or one for all.
        """
        cuts = self.low + (self.high - self.low) * shares
        owner = np.tile(self.owner, len(cuts) - 1)
        return OwnedPanels(owner, cuts[:-1].ravel(), cuts[1:].ravel())

    def sums(self, values: Array, count: int) -> Array:
        """For each row of values, its sums over the panels of each of `count` integrals."""
        return np.array([np.bincount(self.owner, weights=row, minlength=count) for row in values])

    def counts(self, chosen: Array, count: int) -> Array:
        """How many of the chosen panels each of `count` integrals owns."""
        return np.bincount(self.owner[chosen], minlength=count)


def panels_between(cuts: Array, wanted: Array | None = None) -> OwnedPanels:
    """The panels between sorted cuts, with a row of cuts for each integral.

    Panels of no width are left out, and so are those that are not `wanted`.
    """
    kept = cuts[:, 1:] > cuts[:, :-1]
    if wanted is not None:
        kept = kept & wanted
    owner, place = kept.nonzero()
    return OwnedPanels(owner, cuts[owner, place], cuts[owner, place + 1])

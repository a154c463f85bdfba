"""The old place of `SmoothRanks`."""

from mealgebra.laws.combined.ranks.smooth_ranks import SmoothRanks

Strongest = SmoothRanks  # ALIAS

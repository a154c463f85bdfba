"""Where most of a law's probability lies."""

from typing import NamedTuple

# The median, with the probabilities one deviation to either side of it in a normal law.
BULK_QUANTILES = (0.16, 0.5, 0.84)


class Bulk(NamedTuple):
    """A value in the thick of a law, and about how widely ln z spreads around it."""

    centre: float
    width: float

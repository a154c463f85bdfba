"""A mixture of gamma laws, whose shapes are whole once it has been fitted."""

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.fitting.histogram import Histogram
from mealgebra.numerics.tolerances import EPSILON, TINY
from mealgebra.triples.erlang import Erlang, HyperErlang

# To reach a mean, the largest component moves by at most this, in its logarithm.
_LONGEST_MEAN_MOVE = 20.0
_PARAMETERS_PER_COMPONENT = 3


@attrs.frozen(eq=False)
class ErlangMixture:
    weights: Array
    shapes: Array
    means: Array
    log_likelihood: float = -np.inf  # until it has been fitted

    @property
    def order(self) -> float:
        return float(self.shapes.sum())

    def law(self) -> Erlang | HyperErlang:
        pairs = zip(self.shapes, self.means, strict=True)
        parts = tuple(Erlang(int(shape), float(shape / mean)) for shape, mean in pairs)
        return HyperErlang(parts, tuple(self.weights.tolist())) if len(parts) > 1 else parts[0]

    def bic(self, data: Histogram) -> float:
        """The Bayesian information criterion, which is lower for a better model."""
        parameters = _PARAMETERS_PER_COMPONENT * len(self.shapes) - 1  # the weights sum to one
        return float(parameters * np.log(data.total) - 2 * self.log_likelihood)

    def with_mean(self, mean: float) -> "ErlangMixture":
        """The largest components carry the mean, so they move most: m becomes m·exp(t·m / max m).

        Whatever that leaves, which is usually rounding, is made up by one factor on all of them.
        """
        pace = self.means / self.means.max()

        def excess(t: float) -> float:
            return float(np.log(self.weights @ (self.means * np.exp(t * pace)) / mean))

        move = _LONGEST_MEAN_MOVE if excess(0) < 0 else -_LONGEST_MEAN_MOVE
        if excess(0) * excess(move) <= 0:
            move = scipy.optimize.brentq(excess, 0, move, xtol=EPSILON)
        means = self.means * np.exp(move * pace)
        return attrs.evolve(self, means=means * (mean / (self.weights @ means)))


def bin_probabilities(edges: Array, shapes: Array, means: Array) -> Array:
    """A row for each gamma law, and a column for each bin. No entry is zero."""
    shape, x = np.broadcast_arrays(shapes[:, None], np.outer(shapes / means, edges))
    # Above the mean an edge takes cdf - 1, which keeps its digits. The bin of the mean gets the 1.
    is_upper = x > shape
    tails = np.empty(x.shape)
    tails[~is_upper] = scipy.special.gammainc(shape[~is_upper], x[~is_upper])
    tails[is_upper] = -scipy.special.gammaincc(shape[is_upper], x[is_upper])
    probabilities = np.diff(tails)
    probabilities[is_upper[:, 1:] & ~is_upper[:, :-1]] += 1
    return np.asarray(np.maximum(probabilities, TINY))

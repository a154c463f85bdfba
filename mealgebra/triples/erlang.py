"""Erlang laws and their mixtures, which need no matrix until one is asked for."""

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.laws.combined.mixed import Mixed
from mealgebra.laws.named.clusters import Clusters
from mealgebra.laws.named.gamma import Gamma
from mealgebra.numerics.tolerances import TWO_ROUNDINGS
from mealgebra.triples import closure
from mealgebra.triples.triple import Rational, Triple, chain


@attrs.frozen(slots=False)
class Erlang(Gamma, Rational):
    """The sum of `shape` independent exponential variables of one rate."""

    shape: int = attrs.field()
    rate: float = attrs.field()

    @property
    def order(self) -> int:
        return self.shape

    def triple(self) -> Triple:
        return chain(np.full(self.shape, self.rate))


def gamma_law(shape: float, rate: float) -> Gamma:
    """An Erlang law if the shape is whole, to within rounding."""
    whole = round(shape)
    if abs(shape - whole) <= TWO_ROUNDINGS * shape:
        return Erlang(whole, rate)
    return Gamma(shape, rate)


class HyperErlang(Mixed, Rational):
    """A mixture of Erlang laws."""

    parts: list[Erlang]

    @property
    def order(self) -> int:
        return sum(part.order for part in self.parts)

    @property
    def fingerprint(self) -> tuple[object, ...]:
        return *self.parts, *self.weights

    def scaled(self, gain: float) -> "HyperErlang":
        return HyperErlang([part.scaled(gain) for part in self.parts], self.weights)

    def triple(self) -> Triple:
        return closure.mixture([part.triple() for part in self.parts], self.weights)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        shapes = np.array([part.shape for part in self.parts])
        rates = np.array([part.rate for part in self.parts])
        choice = rng.choice(len(self.parts), count, p=self.weights)
        return np.asarray(rng.gamma(shapes[choice], 1 / rates[choice]))


@attrs.frozen(slots=False)
class WholeClusters(Clusters, Rational):
    """With whole mu and m, the transform (1 + sa)^(m - mu) / (1 + sb)^m is rational.

    Here a is the scale, and b = a·(1 + dominant/m).
    """

    @property
    def order(self) -> int:
        return int(max(self.mu, self.m))

    def triple(self) -> Triple:
        mu, m = int(self.mu), int(self.m)
        b_over_a = 1 + self.dominant / self.m
        slow_rates = np.full(m, 1 / b_over_a / self.scale)
        if m <= mu:
            return chain(np.append(slow_rates, np.full(mu - m, 1 / self.scale)))
        # (1 + sa)/(1 + sb) is a phase that is skipped with probability a/b. There are m - mu such
        # phases, so the chain is entered after a binomial number of them.
        skipped = np.arange(m - mu + 1)
        kept = m - mu - skipped
        log_odds = np.log(self.m / self.dominant)
        log_factorials = scipy.special.gammaln(skipped + 1) + scipy.special.gammaln(kept + 1)
        entry = np.zeros(m)
        entry[skipped] = scipy.special.softmax(skipped * log_odds - log_factorials)
        return chain(slow_rates, entry)

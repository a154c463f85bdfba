"""Erlang laws and their mixtures, which need no matrix until one is asked for."""

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.laws.combined.choices import Mixed
from mealgebra.laws.named.clusters import Clusters
from mealgebra.laws.named.gamma import Gamma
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
    """An Erlang law if the shape is whole."""
    whole = round(shape)
    return Erlang(whole, rate) if abs(shape - whole) <= 4e-16 * shape else Gamma(shape, rate)


class HyperErlang(Mixed, Rational):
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
        orders, rates = np.transpose([(part.order, part.rate) for part in self.parts])
        choice = rng.choice(len(self.parts), count, p=self.weights)
        return np.asarray(rng.gamma(orders[choice], 1 / rates[choice]))


@attrs.frozen(slots=False)
class WholeClusters(Clusters, Rational):
    """With whole mu and m, the transform (1 + sa)^(m - mu) / (1 + sb)^m is rational."""

    @property
    def order(self) -> int:
        return int(max(self.mu, self.m))

    def triple(self) -> Triple:
        mu, m, ratio = int(self.mu), int(self.m), 1 + self.dominant / self.m
        rates = np.repeat([1 / ratio, 1], [m, max(mu - m, 0)]) / self.scale
        if m <= mu:
            return chain(rates)
        # (1 + sa)/(1 + sb) is a phase that is skipped with probability a/b.
        skipped, odds = np.arange(m - mu + 1), self.m / self.dominant
        logs = skipped * np.log(odds)
        logs -= scipy.special.gammaln(skipped + 1) + scipy.special.gammaln(skipped[::-1] + 1)
        return chain(rates, np.pad(scipy.special.softmax(logs), (0, mu - 1)))

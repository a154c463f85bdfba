"""Erlang laws and their mixtures, which need no matrix until one is asked for."""

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.choices import Mixed
from mealgebra.laws.gamma import Gamma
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

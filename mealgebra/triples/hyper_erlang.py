"""A mixture of Erlang laws in closed form, which stays cheap at any order."""

from typing import TypeAlias

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.law import Law, Onset, capped
from mealgebra.triples import closure
from mealgebra.triples.erlang import Erlang
from mealgebra.triples.triple import Triple


@attrs.frozen(slots=False)
class HyperErlang(Law):
    parts: tuple[Erlang, ...]
    weights: tuple[float, ...]

    @property
    def order(self) -> int:
        return sum(part.order for part in self.parts)

    def scaled(self, gain: float) -> "HyperErlang":
        return HyperErlang(tuple(part.scaled(gain) for part in self.parts), self.weights)

    def triple(self) -> Triple:
        return closure.mixture([part.triple() for part in self.parts], self.weights)

    def curves(self, z: Array) -> Array:
        return capped(self._mix([part.curves(z) for part in self.parts]))

    def log_density(self, z: Array) -> Array:
        return self._mix_logs([part.log_density(z) for part in self.parts])

    def transform(self, s: Array) -> tuple[Array, Array]:
        value, deficit = self._mix([np.array(part.transform(s)) for part in self.parts])
        return value, deficit

    def log_transform(self, s: Array) -> Array:
        return self._mix_logs([part.log_transform(s) for part in self.parts])

    def moments(self, count: int) -> Array:
        return self._mix([part.moments(count) for part in self.parts])

    @property
    def onset(self) -> Onset:
        return self.triple().onset

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        orders, rates = np.transpose([(part.order, part.rate) for part in self.parts])
        choice = rng.choice(len(self.parts), count, p=self.weights)
        return np.asarray(rng.gamma(orders[choice], 1 / rates[choice]))

    def _mix(self, values: list[Array]) -> Array:
        return np.asarray(np.tensordot(self.weights, values, 1))

    def _mix_logs(self, logs: list[Array]) -> Array:
        return np.asarray(np.logaddexp.reduce(np.log(self.weights)[:, None] + logs))


LeafLaw: TypeAlias = Erlang | HyperErlang | Triple

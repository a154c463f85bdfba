"""The Erlang law in closed form, so that it needs no matrix until one is asked for."""

import math

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.errors import LimitError
from mealgebra.laws.law import Law, Onset
from mealgebra.numerics.uniformisation import poisson
from mealgebra.triples.triple import Triple, chain

# SciPy's incomplete gamma function loses its lower tail for larger shapes.
MAX_SHAPE = 100_000


@attrs.frozen(slots=False)
class Erlang(Law):
    """The sum of `order` independent exponential variables of one rate."""

    order: int
    rate: float

    def scaled(self, gain: float) -> "Erlang":
        return Erlang(self.order, self.rate / gain)

    def triple(self) -> Triple:
        return chain(np.full(self.order, self.rate))

    def curves(self, z: Array) -> Array:
        if self.order > MAX_SHAPE:
            raise LimitError(
                f"a sum of like branches has order {self.order}, and its density and tails are "
                f"computed up to order {MAX_SHAPE}. Its moments, transform, error rates and "
                "ergodic capacity have no such limit"
            )
        with np.errstate(all="ignore"):
            x = np.minimum(z * self.rate, 1e300)
            if self.order == 1:
                survival = np.exp(-x)
                return np.array([self.rate * survival, -np.expm1(-x), survival])
            density = self.rate * poisson(self.order - 1, x)
        below, above = scipy.special.gammainc(self.order, x), scipy.special.gammaincc(self.order, x)
        return np.array([density, below, above])

    def log_density(self, z: Array) -> Array:
        scale = self.order * math.log(self.rate) - math.lgamma(self.order)
        return np.asarray(scale + (self.order - 1) * np.log(z) - self.rate * z)

    def transform(self, s: Array) -> tuple[Array, Array]:
        ratio = s / self.rate
        if self.order == 1:
            value = 1 / (1 + ratio)
            return value, ratio * value
        if np.iscomplexobj(s) or (ratio <= -1).any():
            exponent = -self.order * scipy.special.log1p(ratio.astype(complex))
            value = np.exp(exponent) if np.iscomplexobj(s) else np.exp(exponent).real
            return value, 1 - value
        exponent = -float(self.order) * np.log1p(ratio)
        return np.exp(exponent), -np.expm1(exponent)

    def log_transform(self, s: Array) -> Array:
        return -float(self.order) * np.log1p(s / self.rate)

    def moments(self, count: int) -> Array:
        return np.cumprod(np.r_[1.0, (float(self.order) + np.arange(count)) / self.rate])

    @property
    def mean(self) -> float:
        return self.order / self.rate

    @property
    def variance(self) -> float:
        return self.order / self.rate / self.rate

    @property
    def onset(self) -> Onset:
        return Onset(self.order, self.order * math.log(self.rate) - math.lgamma(self.order + 1))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return rng.gamma(self.order, 1 / self.rate, count)

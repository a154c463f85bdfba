"""How each quantity of independent parts combines, where it does so without a matrix."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.graph.nodes import Maximum, Minimum, Mixture, Node, Power, Selection
from mealgebra.laws.law import CDF, PDF, SF, Onset

T = TypeVar("T")
Transform = tuple[Array, Array]


def combine_curves(node: Node, parts: list[Array]) -> Array:
    """The cdfs of a maximum multiply, and so do the survival functions of a minimum."""
    if isinstance(node, Mixture):
        return np.asarray(np.tensordot(node.weights, parts, 1))
    product, other = (CDF, SF) if isinstance(node, Maximum) else (SF, CDF)

    def pair(a: Array, b: Array) -> Array:
        joint = a[product] * b
        joint[PDF] += a[PDF] * b[product]
        joint[other] += a[other]
        return np.asarray(joint)

    return _over_copies(node, parts, pair)


def combine_transforms(node: Node, parts: list[Transform]) -> Transform:
    """The transforms of a sum multiply."""
    if isinstance(node, Mixture):
        value, deficit = np.tensordot(node.weights, parts, 1)
        return value, deficit
    if isinstance(node, Power):
        value, deficit = parts[0]
        if not np.iscomplexobj(value):  # through logarithms, or the error grows with the count
            logs = float(node.count) * np.where(deficit < 0.5, np.log1p(-deficit), np.log(value))
            return np.where(value > 0, np.exp(logs), value ** float(node.count)), -np.expm1(logs)
    return _over_copies(node, parts, lambda a, b: (a[0] * b[0], a[1] + a[0] * b[1]))


def combine_log_transforms(node: Node, parts: list[Array]) -> Array:
    """Their logarithms add."""
    if isinstance(node, Mixture):
        return np.asarray(np.logaddexp.reduce(np.log(node.weights)[:, None] + parts))
    return _over_copies(node, parts, np.add)


def combine_moments(node: Node, parts: list[Array]) -> Array:
    """The moments of a sum follow from the binomial theorem."""
    if isinstance(node, Mixture):
        return np.asarray(np.dot(node.weights, parts))

    def pair(a: Array, b: Array) -> Array:
        binomials = (scipy.special.binom(n, np.arange(n + 1)) for n in range(len(a)))
        return np.array([(row * a[: len(row)]) @ b[len(row) - 1 :: -1] for row in binomials])

    return _over_copies(node, parts, pair)


def combine_spreads(node: Node, parts: list[Array]) -> Array:
    """The means of a sum add, and so do the variances."""
    if isinstance(node, Mixture):
        means, variances = np.transpose(parts)
        mean = means @ node.weights
        return np.array([mean, (variances + (means - mean) ** 2) @ node.weights])
    return _over_copies(node, parts, np.add)


def combine_typical(node: Node, parts: list[float]) -> float:
    """The mean to within a modest factor, with no integral."""
    if isinstance(node, Mixture):
        return float(np.dot(node.weights, parts))
    if isinstance(node, Selection):
        return max(parts) if isinstance(node, Maximum) else min(parts)
    return _over_copies(node, parts, lambda a, b: a + b)


def combine_onsets(node: Node, parts: list[Onset]) -> Onset:
    """Powers add under a sum or a maximum; under a minimum or a mixture the lowest prevails."""

    def either(a: Onset, b: Onset) -> Onset:
        if a.power != b.power:
            return a if a.power < b.power else b
        return Onset(a.power, float(np.logaddexp(a.log_coefficient, b.log_coefficient)))

    def both(a: Onset, b: Onset) -> Onset:
        power, log_coefficient = a.power + b.power, a.log_coefficient + b.log_coefficient
        if not isinstance(node, Maximum):
            log_coefficient += math.lgamma(a.power + 1) + math.lgamma(b.power + 1)
            log_coefficient -= math.lgamma(power + 1)
        return Onset(power, log_coefficient)

    if isinstance(node, Mixture):
        weighted = zip(parts, node.weights, strict=True)
        parts = [Onset(part.power, part.log_coefficient + math.log(w)) for part, w in weighted]
    return _over_copies(node, parts, either if isinstance(node, Minimum | Mixture) else both)


def _over_copies(node: Node, parts: Sequence[T], pair: Callable[[T, T], T]) -> T:
    """Combine the parts in pairs, each as many times as the node has copies of it."""
    if isinstance(node, Selection | Power):
        counts = node.counts if isinstance(node, Selection) else (node.count,)
        parts = [_repeat(part, count, pair) for part, count in zip(parts, counts, strict=True)]
    return functools.reduce(pair, parts)


def _repeat(part: T, count: int, pair: Callable[[T, T], T]) -> T:
    total = part
    for digit in bin(count)[3:]:
        total = pair(total, total)
        if digit == "1":
            total = pair(total, part)
    return total

"""Positive quantities past the range of doubles, kept as their logarithms."""

import math
from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.batches import in_batches

MAX_LOG_ORDER = 64


def log_sum(logs: Array, axis: int = -1) -> Array:
    """The logarithm of a sum, from those of its terms. It is many times quicker than SciPy's."""
    peak = np.nan_to_num(logs.max(axis, keepdims=True), neginf=0, posinf=0)
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.exp(logs - peak).sum(axis)) + peak.squeeze(axis))


def log1p(x: Array) -> Array:
    """ln(1 + x). For complex x NumPy's loses the digits of a small one, and SciPy's is slow."""
    if not np.iscomplexobj(x):
        return np.asarray(np.log1p(x))
    a, b = x.real, x.imag
    with np.errstate(all="ignore"):
        small = np.log1p(a * (2 + a) + b * b) / 2
        size = np.where(abs(a) + abs(b) < 0.5, small, np.log(abs(1 + x)))
    return np.asarray(size + 1j * np.arctan2(b, 1 + a))


def log_add(a: Array, b: Array | float) -> Array:
    """log(exp(a) + exp(b)) for finite a, at a third of the cost of NumPy's."""
    return np.asarray(np.maximum(a, b) + np.log1p(np.exp(np.maximum(-abs(a - b), -700))))


@np.errstate(all="ignore")
def log_flow(start: Array, generator: Array, end: Array, t: Array) -> Array:
    """log(start · exp(t·generator) · end), where only the diagonal has negative entries."""

    def product(a: Array, b: Array) -> Array:
        return log_sum(a[:, :, None] + b, 1)

    rate, size = -generator.diagonal().min(), len(start)
    jump = np.log(generator / rate + np.eye(size))
    power, rung, rows = np.log(np.eye(size)), np.full((size, size), -np.inf), []
    for k in range(size + 25):
        rows.append(product(np.log(start[None]), power)[0] - math.lgamma(k + 1))
        rung = np.logaddexp(rung, power - math.lgamma(k + 1) - 1)
        power = product(power, jump)
    ladder = [rung]
    while 2.0 ** len(ladder) <= min(t.max() * rate, 1e300):
        ladder.append(product(ladder[-1], ladder[-1]))

    def at(times: Array) -> Array:
        rest, steps = np.modf(np.minimum(times * rate, 1e300))
        logs = np.where(steps, np.log(np.maximum(rest, 1e-300)), np.log(times) + math.log(rate))
        state = product(np.outer(logs, np.arange(len(rows))), np.array(rows)) - rest[:, None]
        for rung in ladder:
            odd = steps % 2 == 1
            state[odd], steps = product(state[odd], rung), steps // 2
        return log_sum(state + np.log(end))

    return in_batches(at, 256, t)


@np.errstate(all="ignore")
def log_tail(log_density: Callable[[Array], Array], z: Array, side: int) -> Array:
    """The log of the mass below z (side -1) or above it (side 1), for z far out in that tail.

    There the density of log z falls almost exponentially, which suits Laguerre's rule.
    """

    def height(steps: Array) -> Array:
        points = z[:, None] * np.exp(side * steps)
        return np.asarray(log_density(points.ravel()).reshape(points.shape) + np.log(points))

    nodes, weights = np.polynomial.laguerre.laggauss(12)
    slope = -np.diff(height(np.array([0, 1e-6]))) / 1e-6
    return log_sum(height(nodes / slope) + nodes + np.log(weights / slope))

"""Sums of positive quantities that are kept as their logarithms."""

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.tolerances import LOG_RANGE


def log_sum(logs: Array, axis: int = -1) -> Array:
    """The logarithm of a sum, from those of its terms. It is many times quicker than SciPy's."""
    peak = np.nan_to_num(logs.max(axis, keepdims=True), neginf=0, posinf=0)
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.exp(logs - peak).sum(axis)) + peak.squeeze(axis))


def log_add(a: Array, b: Array | float) -> Array:
    """ln(exp(a) + exp(b)) for finite a, at a third of the cost of NumPy's."""
    log_ratio = np.maximum(-abs(a - b), -LOG_RANGE)  # of the smaller term to the larger
    return np.asarray(np.maximum(a, b) + np.log1p(np.exp(log_ratio)))


def log1p(x: Array) -> Array:
    """ln(1 + x). For complex x NumPy's loses the digits of a small one, and SciPy's is slow."""
    if not np.iscomplexobj(x):
        return np.asarray(np.log1p(x))
    a, b = x.real, x.imag
    with np.errstate(all="ignore"):
        near_zero = np.log1p(a * (2 + a) + b * b) / 2  # as |1 + x|² = 1 + a·(2 + a) + b²
        log_modulus = np.where(abs(a) + abs(b) < 0.5, near_zero, np.log(abs(1 + x)))
    return np.asarray(log_modulus + 1j * np.arctan2(b, 1 + a))

"""The logarithm of x exp(tM) y, for values past the range of doubles.

It is scaling and squaring with every entry kept as its logarithm, so no entry may be negative. With
the fastest rate λ of M, the matrix P = I + M/λ has none, and for λt = n + f with a whole n,

    x exp(tM) = [e^-f · Σ f^k · x P^k / k!] · [e^-1 · Σ P^k / k!]^n.
"""

import math

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.log_arithmetic import log_sum
from mealgebra.numerics.tolerances import HUGE, TINY

MAX_LOG_ORDER = 64  # a product in logarithms takes order³ exponentials
# The first term of an entry may be as late as the order. So many later, 1/k! is far below rounding.
_TERMS_PAST_THE_ORDER = 25
_LOG_FLOWS_AT_ONCE = 256  # each time takes a whole matrix of working memory


@np.errstate(all="ignore")
def log_flow(start: Array, generator: Array, end: Array, t: Array) -> Array:
    """ln(start · exp(t·generator) · end), where only the diagonal has negative entries."""
    rate = -generator.diagonal().min()
    series, one_step = _log_series(np.log(start), np.log(generator / rate + np.eye(len(start))))
    squares = [one_step]
    while 2.0 ** len(squares) <= min(t.max() * rate, HUGE):
        squares.append(_log_product(squares[-1], squares[-1]))

    def at(times: Array) -> Array:
        fraction, steps = np.modf(np.minimum(times * rate, HUGE))
        # Within the first step, the product of the time and the rate may have underflowed.
        log_fraction = np.where(
            steps > 0, np.log(np.maximum(fraction, TINY)), np.log(times) + math.log(rate)
        )
        log_powers = np.outer(log_fraction, np.arange(len(series)))
        state = _log_product(log_powers, series) - fraction[:, None]
        for square in squares:
            odd = steps % 2 == 1
            state[odd] = _log_product(state[odd], square)
            steps = steps // 2
        return log_sum(state + np.log(end))

    return in_batches(at, _LOG_FLOWS_AT_ONCE, t)


def _log_series(log_start: Array, log_jumps: Array) -> tuple[Array, Array]:
    """The logarithms of the rows x P^k / k!, and of the matrix e^-1 · Σ P^k / k!."""
    size = len(log_start)
    rows = []
    one_step = np.full((size, size), -np.inf)
    power = np.log(np.eye(size))
    for k in range(size + _TERMS_PAST_THE_ORDER):
        log_factorial = math.lgamma(k + 1)
        rows.append(_log_product(log_start[None], power) - log_factorial)
        one_step = np.logaddexp(one_step, power - log_factorial - 1)
        power = _log_product(power, log_jumps)
    return np.vstack(rows), one_step


def _log_product(a: Array, b: Array) -> Array:
    """The matrix product, in logarithms."""
    return log_sum(a[:, :, None] + b, axis=1)

"""Sums, maxima, minima and mixtures of independent triples. None of them subtracts."""

from collections.abc import Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.kronecker import embed, kron, kron_sum
from mealgebra.triples.triple import Triple


def total(parts: Sequence[Triple]) -> Triple:
    """The sum: each part's exit is the next one's entry, so orders add."""
    if len(parts) == 1:
        return parts[0]
    Q, spans = block_diagonal(parts)
    for i in range(len(parts) - 1):
        Q[spans[i], spans[i + 1]] = parts[i].r[:, None] * parts[i + 1].p
    p, r = np.zeros(len(Q)), np.zeros(len(Q))
    p[spans[0]] = parts[0].p
    r[spans[-1]] = parts[-1].r
    c = np.concatenate([part.c for part in parts])
    return Triple(p, Q, r, c, signed=any(part.signed for part in parts))


def mixture(parts: Sequence[Triple], weights: Sequence[float]) -> Triple:
    """One part, chosen at random: orders add."""
    Q, _ = block_diagonal(parts)
    p = np.concatenate([weight * part.p for part, weight in zip(parts, weights, strict=True)])
    r = np.concatenate([part.r for part in parts])
    c = np.concatenate([part.c for part in parts])
    return Triple(p, Q, r, c, signed=any(part.signed for part in parts))


def minimum(a: Triple, b: Triple) -> Triple:
    """Both run until either stops: orders multiply."""
    return Triple(
        p=kron(a.p, b.p),
        Q=kron_sum([a.Q, b.Q]),
        r=kron(a.r, b.c) + kron(a.c, b.r),
        c=kron(a.c, b.c),
        signed=a.signed or b.signed,
    )


def maximum(a: Triple, b: Triple) -> Triple:
    """Both run, and then the one that is left."""
    both = slice(0, a.order * b.order)
    only_a = slice(both.stop, both.stop + a.order)
    only_b = slice(only_a.stop, only_a.stop + b.order)
    order = only_b.stop

    Q = np.zeros((order, order))
    Q[both, both] = kron_sum([a.Q, b.Q])
    Q[both, only_a] = embed(b.r[:, None], before=a.order)
    Q[both, only_b] = embed(a.r[:, None], after=b.order)
    Q[only_a, only_a] = a.Q
    Q[only_b, only_b] = b.Q
    p, r = np.zeros(order), np.zeros(order)
    p[both] = kron(a.p, b.p)
    r[only_a] = a.r
    r[only_b] = b.r
    c = np.concatenate([kron(a.c, b.c), a.c, b.c])
    return Triple(p, Q, r, c, signed=a.signed or b.signed)


def block_diagonal(parts: Sequence[Triple]) -> tuple[Array, list[slice]]:
    """A new matrix with the parts' Q on its diagonal, and the states of each part."""
    order = sum(part.order for part in parts)
    Q = np.zeros((order, order))
    spans = []
    start = 0
    for part in parts:
        span = slice(start, start + part.order)
        Q[span, span] = part.Q
        spans.append(span)
        start = span.stop
    return Q, spans

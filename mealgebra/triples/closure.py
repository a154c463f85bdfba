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
    Q, spans = _side_by_side(parts)
    for i in range(len(parts) - 1):
        Q[spans[i], spans[i + 1]] = parts[i].r[:, None] * parts[i + 1].p
    p, r = np.zeros((2, len(Q)))
    p[spans[0]], r[spans[-1]] = parts[0].p, parts[-1].r
    return Triple(p, Q, r, np.concatenate([t.c for t in parts]), any(t.signed for t in parts))


def mixture(parts: Sequence[Triple], weights: Sequence[float]) -> Triple:
    """One part, chosen at random: orders add."""
    Q, _ = _side_by_side(parts)
    p = np.concatenate([weight * t.p for t, weight in zip(parts, weights, strict=True)])
    r, c = np.concatenate([t.r for t in parts]), np.concatenate([t.c for t in parts])
    return Triple(p, Q, r, c, any(t.signed for t in parts))


def minimum(a: Triple, b: Triple) -> Triple:
    """Both run until either stops: orders multiply."""
    r = kron(a.r, b.c) + kron(a.c, b.r)
    return Triple(kron(a.p, b.p), kron_sum([a.Q, b.Q]), r, kron(a.c, b.c), a.signed or b.signed)


def maximum(a: Triple, b: Triple) -> Triple:
    """Both run, then the one that is left. The blocks are: both, `a` only, `b` only."""
    both, split = a.order * b.order, (b.order + 1) * a.order
    order = split + b.order
    Q, (p, r) = np.zeros((order, order)), np.zeros((2, order))
    Q[:both, :both] = kron_sum([a.Q, b.Q])
    Q[:both, both:split] = embed(b.r[:, None], before=a.order)
    Q[:both, split:] = embed(a.r[:, None], after=b.order)
    Q[both:split, both:split], Q[split:, split:] = a.Q, b.Q
    p[:both], r[both:split], r[split:] = kron(a.p, b.p), a.r, b.r
    return Triple(p, Q, r, np.concatenate([kron(a.c, b.c), a.c, b.c]), a.signed or b.signed)


def _side_by_side(parts: Sequence[Triple]) -> tuple[Array, list[slice]]:
    order = sum(part.order for part in parts)
    Q, spans, start = np.zeros((order, order)), [], 0
    for part in parts:
        spans.append(span := slice(start, start + part.order))
        Q[span, span], start = part.Q, span.stop
    return Q, spans

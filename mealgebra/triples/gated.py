"""Closure for terms that are zero with some probability, and have a triple otherwise."""

from collections.abc import Sequence

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.triples import closure
from mealgebra.triples.triple import Triple


@attrs.frozen(eq=False)
class Gated:
    """The two probabilities sum to one, and each keeps its digits. Zero has no triple."""

    triple: Triple | None
    present: float
    absent: float

    def scaled(self, gain: float) -> "Gated":
        return Gated(self.triple and self.triple.scaled(gain), self.present, self.absent)


def mixture(parts: Sequence[Gated], weights: Sequence[float]) -> Gated:
    """One part, chosen at random."""
    pairs = list(zip(parts, weights, strict=True))
    triples = [part.triple for part in parts if part.triple]
    shares = np.array([weight * part.present for part, weight in pairs if part.triple])
    present, absent = float(shares.sum()), sum(weight * part.absent for part, weight in pairs)
    return Gated(
        closure.mixture(triples, (shares / (present or 1)).tolist()) if triples else None,
        present,
        absent,
    )


def total(a: Gated, b: Gated) -> Gated:
    """The chain may start in the second part, and may end after the first."""
    if not (a.triple and b.triple):
        return a if a.triple else b
    both, split = closure.total([a.triple, b.triple]), a.triple.order
    both.Q[:split, split:] *= b.present
    both.r[:split] = b.absent * a.triple.r
    return _entered(
        both, np.append(a.present * a.triple.p, a.absent * b.present * b.triple.p), a, b
    )


def maximum(a: Gated, b: Gated) -> Gated:
    """The chain may start where one part has already finished."""
    if not (a.triple and b.triple):
        return a if a.triple else b
    both = closure.maximum(a.triple, b.triple)
    running = a.present * b.present * both.p[: a.triple.order * b.triple.order]
    alone = a.present * b.absent * a.triple.p, a.absent * b.present * b.triple.p
    return _entered(both, np.concatenate([running, *alone]), a, b)


def minimum(a: Gated, b: Gated) -> Gated:
    """It is zero if either part is."""
    triple = a.triple and b.triple and closure.minimum(a.triple, b.triple)
    return Gated(triple, a.present * b.present, a.absent + a.present * b.absent)


def _entered(triple: Triple, entry: Array, a: Gated, b: Gated) -> Gated:
    present = a.present + a.absent * b.present
    return Gated(attrs.evolve(triple, p=entry / (present or 1)), present, a.absent * b.absent)

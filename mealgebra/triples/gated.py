"""Closure for terms that are zero with some probability, and have a triple otherwise."""

from collections.abc import Sequence

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.triples import closure
from mealgebra.triples.triple import Triple


@attrs.frozen(eq=False)
class Gated:
    """A term that follows `triple` with the probability `present`, and is zero if it is `absent`.

    The two probabilities sum to one, and each keeps its digits. The constant zero has no triple.
    """

    triple: Triple | None
    present: float
    absent: float

    def scaled(self, gain: float) -> "Gated":
        if self.triple is None:
            return self
        return Gated(self.triple.scaled(gain), self.present, self.absent)


def mixture(parts: Sequence[Gated], weights: Sequence[float]) -> Gated:
    """One part, chosen at random."""
    pairs = list(zip(parts, weights, strict=True))
    absent = sum(weight * part.absent for part, weight in pairs)
    triples = [part.triple for part in parts if part.triple is not None]
    if not triples:
        return Gated(None, present=0.0, absent=absent)
    chances = np.array([weight * part.present for part, weight in pairs if part.triple is not None])
    present = float(chances.sum())
    return Gated(closure.mixture(triples, _given(present, chances).tolist()), present, absent)


def total(a: Gated, b: Gated) -> Gated:
    """The chain may start in the second part, and may end after the first."""
    if a.triple is None:
        return b
    if b.triple is None:
        return a
    first, second = a.triple, b.triple
    present = _either_present(a, b)
    Q, (in_first, in_second) = closure.block_diagonal([first, second])
    Q[in_first, in_second] = first.r[:, None] * second.p * b.present
    triple = Triple(
        p=_given(present, np.append(a.present * first.p, a.absent * b.present * second.p)),
        Q=Q,
        r=np.append(b.absent * first.r, second.r),
        c=np.append(first.c, second.c),
        signed=first.signed or second.signed,
    )
    return Gated(triple, present, a.absent * b.absent)


def maximum(a: Gated, b: Gated) -> Gated:
    """The chain may start where one part has already finished."""
    if a.triple is None:
        return b
    if b.triple is None:
        return a
    plain = closure.maximum(a.triple, b.triple)
    both = a.present * b.present * plain.p[: a.triple.order * b.triple.order]
    only_a = a.present * b.absent * a.triple.p
    only_b = a.absent * b.present * b.triple.p
    present = _either_present(a, b)
    entry = _given(present, np.concatenate([both, only_a, only_b]))
    return Gated(attrs.evolve(plain, p=entry), present, a.absent * b.absent)


def minimum(a: Gated, b: Gated) -> Gated:
    """It is zero if either part is."""
    triple = None if a.triple is None or b.triple is None else closure.minimum(a.triple, b.triple)
    return Gated(triple, present=a.present * b.present, absent=a.absent + a.present * b.absent)


def _either_present(a: Gated, b: Gated) -> float:
    return a.present + a.absent * b.present


def _given(present: float, chances: Array) -> Array:
    """The chances, given that the term is present. If it never is, they stay zero."""
    return chances / present if present else chances

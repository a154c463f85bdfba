"""What sums and products of independent laws share: curves from tables, two at a time."""

from collections.abc import Callable, Sequence
from typing import ClassVar, TypeVar

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import LimitError
from mealgebra.laws.compound import Compound, Tabled
from mealgebra.laws.law import Law
from mealgebra.laws.outline import SMOOTH, Outline
from mealgebra.laws.pairing import balanced, repeated
from mealgebra.laws.rows import Curves
from mealgebra.laws.tables.arithmetic import Combination
from mealgebra.laws.tables.kinks import SMOOTH_ENOUGH, Kinks
from mealgebra.laws.tables.operand import Operand
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached

MAX_COPIES = 10**6  # of one term, if the curves are asked for
_FEW_KINKS = 20  # an outline lists so many, however slight they are

T = TypeVar("T")


class PairwiseLaw(Tabled, Compound):
    """Each part is there as many times as its count says, or else once."""

    is_product: ClassVar[bool]

    def __init__(self, parts: Sequence[Law], counts: Sequence[int] | None = None) -> None:
        super().__init__(parts)
        self.counts = counts or [1] * len(parts)

    def _fold(self, quantity: Callable[[Law], T], pair: Callable[[T, T], T]) -> T:
        """A quantity of the whole, from that of each part and the rule for a pair."""
        each = zip(self.parts, self.counts, strict=True)
        return balanced([repeated(quantity(part), count, pair) for part, count in each], pair)

    @cached
    def outline(self) -> Outline:
        if all(part.outline is SMOOTH for part in self.parts):
            return SMOOTH
        # Rating a kink takes a table, which is worth it only if some might be dropped.
        most_kinks = self._fold(_finite_break_count, float.__mul__)
        if most_kinks > _FEW_KINKS:
            return self.kinks.outline
        return self._fold(lambda part: Kinks.unrated(part.outline), self._kinks_of_pair).outline

    @cached
    def kinks(self) -> Kinks:
        return self._fold(_rated_kinks, self._kinks_of_pair)

    def _kinks_of_pair(self, a: Kinks, b: Kinks) -> Kinks:
        kinks = a.combined(b, product=self.is_product)
        if len(kinks.places) <= _FEW_KINKS:
            return kinks
        return kinks.keeping(kinks.orders < SMOOTH_ENOUGH)

    @cached
    def table(self) -> Table:
        return self._last_pair.tabulated.table

    def _check_copies(self) -> None:
        if max(self.counts) > MAX_COPIES:
            raise LimitError(
                "Ask for moments, the transform, error rates or the ergodic capacity, which have "
                f"no such limit: a sum has {max(self.counts)} like terms, and its density and "
                f"tails are computed for up to {MAX_COPIES}"
            )

    @cached
    def _last_pair(self) -> Combination:
        """The parts are combined in pairs. Each pair is tabulated when the next one needs it."""

        def operand(part: Law) -> Operand | Combination:
            return Operand(part.table, _rated_kinks(part))

        def pair(a: Operand | Combination, b: Operand | Combination) -> Operand | Combination:
            return Combination(_tabulated(a), _tabulated(b), product=self.is_product)

        self._check_copies()
        _ = self.outline  # it refuses too many masses, before any pair is tabulated
        last = self._fold(operand, pair)
        assert isinstance(last, Combination)
        return last

    def near(self, anchor: float, offset: Array) -> Curves:
        """With kinks there may be too many for a table, and the last pair then integrates."""
        if self.outline is SMOOTH:
            return self.table.near(anchor, offset)
        return self._last_pair.near(anchor, offset)

    @property
    def masses(self) -> dict[float, float]:
        return dict(self._last_pair.masses) if self.outline.points else {}


def _finite_break_count(law: Law) -> float:
    """As a float, since the product of many may be astronomical."""
    return float(np.isfinite(law.outline.breaks).sum())


def _tabulated(term: Operand | Combination) -> Operand:
    return term.tabulated if isinstance(term, Combination) else term


def _rated_kinks(law: Law) -> Kinks:
    """A sum or a product has derived the orders of its kinks. Any other law's table shows them."""
    if isinstance(law, PairwiseLaw) and law.outline is not SMOOTH:
        return law.kinks
    return Kinks.rated(law.outline, law.table)

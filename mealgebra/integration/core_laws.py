"""The law of a core that has no triple, and the probability of an event that is one."""

from collections.abc import Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import NotPositiveError
from mealgebra.graph.notation import text
from mealgebra.integration.atom_axes import settings_of
from mealgebra.integration.core_onsets import core_decay, core_onset
from mealgebra.integration.core_parts import CorePart
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.combined.choices import Mixed
from mealgebra.laws.compound import Tabled
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import Onset
from mealgebra.laws.outline import SMOOTH, Outline, distinct
from mealgebra.laws.pointwise import Pointwise
from mealgebra.laws.rows import DOUBT, SF
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached
from mealgebra.planning.cores import Core

_ROUNDED_BELOW = 1e-14  # the probability that the rounding of an edge or a root may make negative


class CoreLaw(Tabled):
    """A mixture of parts whose tails and densities are computed point by point."""

    def __init__(
        self, core: Core, laws: Sequence[Law], parts: Sequence[Pointwise], weights: Sequence[float]
    ) -> None:
        self._core, self._laws, self._parts = core, laws, parts
        self._weights = weights
        self._whole = parts[0] if len(parts) == 1 else Mixed(parts, weights)

    @property
    def integrated(self) -> bool:
        return True

    def tails(self, anchor: float, offset: Array) -> Array:
        return self._whole.tails(anchor, offset)

    def near(self, anchor: float, offset: Array) -> Array:
        return self._whole.near(anchor, offset)

    def log_near(self, anchor: float, offset: Array) -> Array:
        return self._whole.log_near(anchor, offset)

    def transform(self, s: Array) -> tuple[Array, Array]:
        return self._whole.transform(s)

    @cached
    def masses(self) -> dict[float, float]:
        weighted = zip(self._parts, self._weights, strict=True)
        each = [(x, weight * mass) for part, weight in weighted for x, mass in part.masses.items()]
        points = np.array(distinct(x for x, _ in each))
        found = dict.fromkeys(points.tolist(), 0.0)
        for x, mass in each:
            found[float(points[abs(points - x).argmin()])] += mass
        return found

    @property
    def typical(self) -> float:
        return self._whole.typical

    @cached
    def outline(self) -> Outline:
        return SMOOTH if self._whole.outline == SMOOTH else self._whole.outline

    @property
    def accuracy(self) -> Accuracy:
        return self._whole.accuracy

    @property
    def table(self) -> Table:
        return self._whole.table

    @cached
    def onset(self) -> Onset:
        return core_onset(self, self._core, self._laws)

    @cached
    def decay(self) -> Onset:
        return core_decay(self, self._core, self._laws)


def integrated_law(core: Core, laws: Sequence[Law]) -> CoreLaw:
    """The law of a core. Unless its pieces show that it is an SNR, that is settled here."""
    parts, weights = _checked_parts(core, laws)
    return CoreLaw(core, laws, parts, weights.tolist())


def event_chances(core: Core, laws: Sequence[Law]) -> Array:
    """The doubt, and the probabilities that an event fails and that it happens."""
    parts, weights = _checked_parts(core, laws)
    return np.asarray(weights @ np.array([part.event_chances() for part in parts]))


def refuse_negative(core: Core, chance: float) -> None:
    """Refuse a core that is negative with this probability, if it has any."""
    if chance:
        raise NotPositiveError(
            f"Cut it off with | 0: {text(core.inner[-1], names=core.names, limit=150)} can be "
            f"negative, with probability {chance:.3g}, and an SNR cannot"
        )


def _checked_parts(core: Core, laws: Sequence[Law]) -> tuple[list[CorePart], Array]:
    settings = settings_of(laws)
    parts = [CorePart(core, setting) for setting in settings]
    weights = np.array([setting.weight for setting in settings])
    undefined = weights @ np.array([part.chances(part.pieces.undefined) for part in parts])
    if undefined[SF] > undefined[DOUBT]:
        raise NotPositiveError(
            "Guard it with where(), or add a positive term: "
            f"{text(core.inner[-1], names=core.names, limit=150)} divides by zero or takes the "
            f"root of a negative number, with probability {undefined[SF]:.3g}"
        )
    negative = weights @ np.array([part.chances(part.pieces.negative) for part in parts])
    has_edges = any(law.outline != SMOOTH for law in laws)
    has_roots = any(part.pieces.symbols.opaque for part in parts)
    allowed = negative[DOUBT] + (_ROUNDED_BELOW if has_edges or has_roots else 0)
    refuse_negative(core, negative[SF] if negative[SF] > allowed else 0)
    return parts, weights

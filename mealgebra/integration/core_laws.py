"""The law of a core that has no triple, and the probability of an event that is one."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import NotPositiveError
from mealgebra.graph.notation import text
from mealgebra.integration.atom_settings import settings_of
from mealgebra.integration.core_onsets import core_decay, core_onset
from mealgebra.integration.core_parts import CorePart
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.combined.mixed import Mixed
from mealgebra.laws.combined.outcome import EventChances
from mealgebra.laws.compound import Tabled
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import Onset
from mealgebra.laws.outline import SMOOTH, Outline, distinct
from mealgebra.laws.pointwise import Pointwise
from mealgebra.laws.rows import Curves, Tails
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached
from mealgebra.planning.cores import Core

# With this probability, the rounding of an edge or of a root may take a core below zero.
_MASS_ROUNDED_BELOW_ZERO = 1e-14
_NAMED_CORE_ROOM = 150  # characters, so that a whole refusal has 400 at most


class CoreLaw(Tabled):
    """A mixture of parts whose tails and densities are computed point by point."""

    def __init__(
        self, core: Core, laws: Sequence[Law], parts: Sequence[Pointwise], weights: Sequence[float]
    ) -> None:
        self._core = core
        self._laws = laws  # of the atoms
        self._parts = parts
        self._weights = weights
        self._whole = parts[0] if len(parts) == 1 else Mixed(parts, weights)

    @property
    def integrated(self) -> bool:
        return True

    def tails(self, anchor: float, offset: Array) -> Tails:
        return self._whole.tails(anchor, offset)

    def near(self, anchor: float, offset: Array) -> Curves:
        return self._whole.near(anchor, offset)

    def log_near(self, anchor: float, offset: Array) -> Array:
        return self._whole.log_near(anchor, offset)

    def transform(self, s: Array) -> tuple[Array, Array]:
        return self._whole.transform(s)

    @cached
    def masses(self) -> dict[float, float]:
        """Those of all parts, where points that differ only by rounding are one."""
        points = distinct(point for part in self._parts for point in part.masses)
        total = dict.fromkeys(points, 0.0)
        for part, weight in zip(self._parts, self._weights, strict=True):
            for point, mass in part.masses.items():
                nearest = points[np.argmin(abs(np.array(points) - point))]
                total[nearest] += weight * mass
        return total

    @property
    def typical(self) -> float:
        return self._whole.typical

    @cached
    def outline(self) -> Outline:
        # Others may test for SMOOTH by identity.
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
    return CoreLaw(core, laws, parts, weights)


def event_chances(core: Core, laws: Sequence[Law]) -> EventChances:
    """The probabilities of a core that is an event."""
    parts, weights = _checked_parts(core, laws)
    return _mixed([part.event_chances() for part in parts], weights)


def refuse_negative(core: Core, chance: float) -> NoReturn:
    """Refuse a core that is negative with this probability."""
    raise NotPositiveError(
        f"Cut it off with | 0: {_named(core)} can be negative, with probability {chance:.3g}, and "
        "an SNR cannot"
    )


def _checked_parts(core: Core, laws: Sequence[Law]) -> tuple[list[CorePart], list[float]]:
    """The law of each setting, and its weight; unless the core may lack a value or be negative."""
    settings = settings_of(laws)
    parts = [CorePart(core, setting) for setting in settings]
    weights = [setting.weight for setting in settings]

    undefined = _mixed([part.chances(part.pieces.undefined) for part in parts], weights)
    if undefined.happens > undefined.doubt:
        raise NotPositiveError(
            f"Guard it with where(), or add a positive term: {_named(core)} divides by zero or "
            f"takes the root of a negative number, with probability {undefined.happens:.3g}"
        )

    negative = _mixed([part.chances(part.pieces.negative) for part in parts], weights)
    has_edges = any(law.outline != SMOOTH for law in laws)
    has_roots = any(part.pieces.symbols.opaque for part in parts)
    by_rounding = _MASS_ROUNDED_BELOW_ZERO if has_edges or has_roots else 0
    if negative.happens > negative.doubt + by_rounding:
        refuse_negative(core, negative.happens)
    return parts, weights


def _mixed(chances: Sequence[EventChances], weights: Sequence[float]) -> EventChances:
    return EventChances(*(np.array(weights) @ np.array(chances)))


def _named(core: Core) -> str:
    return text(core.root, names=core.names, limit=_NAMED_CORE_ROOM)

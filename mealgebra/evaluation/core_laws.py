"""The law of a core that has no triple."""

import math
from collections.abc import Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError, NotPositiveError
from mealgebra.evaluation.core_onsets import core_decay, core_onset
from mealgebra.evaluation.core_shape import Shape, on_any
from mealgebra.evaluation.integration import FLOOR, CoreIntegral, Outcomes
from mealgebra.graph.notation import text
from mealgebra.laws.compound import Tabled
from mealgebra.laws.law import Law
from mealgebra.laws.odds import Tails, segments_from_tails
from mealgebra.laws.table import Table, checked
from mealgebra.laws.traits import CDF, SMOOTH, Accuracy, Onset, Outline, distinct
from mealgebra.numerics.caching import cached
from mealgebra.planning.cores import Core


def event_chances(core: Core, laws: Sequence[Law]) -> tuple[float, float]:
    """The probabilities that an event fails and that it happens."""
    no, yes = CoreIntegral(core, laws).chances(
        np.zeros(1), lambda value, _: (value == 0, value == 1)
    )[:, 0]
    _check_total(core, np.array(no + yes))
    return no, yes


def _check_total(core: Core, total: Array) -> None:
    if not (abs(total - 1) < 1e-7).all():
        raise AccuracyError(
            f"the integral for {text(core.inner[-1], names=core.names)} failed its check: its "
            f"total probability is {total.flat[abs(total - 1).argmax()]:.9g}, so it may have no "
            "value in places. Estimate it with me.simulate"
        )


class CoreLaw(Tabled):
    """Its tails are integrals, or else the given `tails`. Its density needs the table of those."""

    def __init__(self, core: Core, laws: Sequence[Law], tails: Tails | None = None) -> None:
        self._core, self._laws, self._given_tails = core, laws, tails
        self._shape = Shape(core, laws)

    @cached
    def _integral(self) -> CoreIntegral:
        integral = CoreIntegral(self._core, self._laws, switches=bool(self._shape.plateaus))
        root = self._core.inner[-1]
        if root.subtracts:
            level = np.array([-1e-12 * self.typical])
            if (
                chance := integral.chances(level, lambda value, level: [value < level])[0, 0]
            ) > 1e-14:
                raise NotPositiveError(
                    f"{text(root, names=self._core.names)} is negative with probability "
                    f"{chance:.3g}. An SNR cannot be negative: cut it off with | 0"
                )
        return integral

    @cached
    def masses(self) -> dict[float, float]:
        if not self._shape.plateaus or self._given_tails:
            return {}
        chances = self._integral.chances(
            np.array(self._shape.plateaus), lambda value, level: [on_any(value, [level])]
        )[0]
        return {
            x: chance
            for x, chance in zip(self._shape.plateaus, chances.tolist(), strict=True)
            if chance > math.exp(FLOOR)
        }

    @property
    def _blur(self) -> float:
        """The size of the terms whose rounding the core carries, even where it is near zero."""
        return self.typical if self._core.inner[-1].subtracts else 0.0

    @np.errstate(all="ignore")
    def _nearness(self, z: Array) -> Array:
        """How much the rounding of the core is enlarged by the distance from an end or a mass."""
        ends = self._shape.ends_around(z)
        marks = np.array([x for x in (*ends, *self.masses) if x < math.inf])[:, None]
        return np.asarray(np.nan_to_num((marks + self._blur) / abs(z - marks), posinf=0).max(0))

    def _integrated(self, z: Array, outcomes: Outcomes, total: float) -> Array:
        if self._given_tails:
            return self._given_tails(z)
        tails = self._integral.chances(z, outcomes, 2e-15 * self._nearness(z))
        _check_total(self._core, tails.sum(0) + 1 - total)
        return tails

    def _continuous_tails(self, z: Array) -> Array:
        def outcomes(value: Array, level: Array) -> Sequence[Array]:
            apart = ~on_any(value, self.masses)
            return (value <= level) & apart, (value > level) & apart

        return self._integrated(z, outcomes, 1 - sum(self.masses.values()))

    def _tails(self, z: Array) -> Array:
        def outcomes(value: Array, level: Array) -> Sequence[Array]:
            for point in self.masses:
                value = np.where(on_any(value, [point]), point * (1 - 4e-16), value)
            return value <= level, value > level

        z = np.minimum(z, 1e100 * self.typical)
        ends = [*self._shape.ends_around(z), *self.masses]
        low, high = min(ends), max(ends)
        tails = np.array([z >= high, z < high], float)
        inside = (z < high) & ((z > low) | ((z == low) & (low in self.masses)))
        blurred = inside & (z < 1e-7 * self._blur) & (0 not in self.masses)
        if (chosen := inside & ~blurred).any():
            tails[:, chosen] = self._integrated(z[chosen], outcomes, 1)
        if blurred.any():
            tails[:, blurred] = self.curves(z[blurred])[CDF:]
        return tails

    @property
    def typical(self) -> float:
        return self._shape.typical

    @cached
    def _support(self) -> tuple[float, float]:
        low, high = self._shape.ends
        return min([low, *self.masses]), max([high, *self.masses])

    @property
    def outline(self) -> Outline:
        outline = Outline(
            distinct([*self._shape.ends, *self._shape.turns, *self.masses]), tuple(self.masses)
        )
        return SMOOTH if outline == SMOOTH else outline

    @cached
    def accuracy(self) -> Accuracy:
        rtol = 1e-9 if len(self._laws) < 3 or self._given_tails else 3e-8
        own = Accuracy(rtol, (FLOOR + 30, FLOOR + 30))
        return Accuracy.worst([own, *(law.accuracy for law in self._laws)])

    @cached
    def table(self) -> Table:
        rtol = max([self.accuracy.rtol / 30, *(10 * law.accuracy.rtol for law in self._laws)])
        segments = segments_from_tails(
            self._continuous_tails,
            distinct([*self._shape.ends, *self._shape.turns]),
            self._shape.values(1.5),
            rtol,
            FLOOR,
            self._blur,
            self._shape.kinks(),
        )
        return checked(Table(segments, self.masses, self.accuracy))

    def for_tails(self, count: int) -> Law:
        return (
            Direct(self._tails)
            if count <= 300 or ("table" not in self.__dict__ and count <= 1000)
            else self
        )

    @cached
    def onset(self) -> Onset:
        return core_onset(self, self._core, self._laws)

    @cached
    def decay(self) -> Onset:
        return core_decay(self, self._core, self._laws)


class Direct(Law):
    """The tails of a law at a few points, straight from their integral. Its PDF row is void."""

    def __init__(self, tails: Tails) -> None:
        self._tails = tails

    def near(self, anchor: float, offset: Array) -> Array:
        z = anchor + offset
        values = np.array([np.ones(len(z)), np.zeros(len(z)), z < 0])
        values[1:, z >= 0] = np.minimum(self._tails(z[z >= 0]), 1) if (z >= 0).any() else 0
        return values

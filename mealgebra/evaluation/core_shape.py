"""The values that a core takes: its ends, its plateaus and its turns, found by trying many."""

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.evaluation.crossings import Crossings, Test, tests_of
from mealgebra.graph.nodes import Where, chooses_one
from mealgebra.graph.values import array_value, values_of
from mealgebra.laws.law import Law
from mealgebra.laws.traits import distinct, simplest
from mealgebra.numerics.caching import Caching, cached
from mealgebra.planning.cores import Core

SAME = 1e-13  # values of a core that differ by less are one value
_PROBES = 1500


class Shape(Caching):
    """An atom is placed by its steps: so many e-folds from its centre, or from its middle."""

    def __init__(self, core: Core, laws: Sequence[Law]) -> None:
        self._core, self._laws, self._tried = core, laws, dict[float, Array]()

    @cached
    def _switches(self) -> list[Test]:
        """The comparisons inside the core, without that of the whole with a level."""
        return [test for test in tests_of(self._core, switches=True) if test[1] is not None]

    def _at(self, places: Sequence[Array]) -> Array:
        values = values_of(self._core.inner, dict(zip(self._core.atoms, places, strict=True)))
        return np.broadcast_arrays(values[self._core.inner[-1]], *places, np.zeros(1))[0]

    def _value(self, steps: Array) -> Array:
        """Half of the tries put an atom that has masses on one of them."""
        places = []
        for law, own in zip(self._laws, steps, strict=True):
            if not law.outline.points:
                places.append(_placed(law, own))
                continue
            points = np.array([*law.outline.points, np.nan])
            choice = (abs(own) * 1e6 % (2 * len(points) - 1)).astype(int)
            chosen = points[np.minimum(choice, len(points) - 1)]
            places.append(np.where(np.isnan(chosen), _placed(law, own), chosen))
        return np.broadcast_to(self._at(places), steps.shape[1:])

    def _steps(self, reach: float) -> Array:
        return np.random.default_rng(0).uniform(-reach, reach, (len(self._laws), _PROBES))

    def values(self, reach: float) -> Array:
        """The core at many points, with each atom within so many steps."""
        if reach not in self._tried:
            self._tried[reach] = self._value(self._steps(reach))
        return self._tried[reach]

    @np.errstate(all="ignore")
    def ends_around(self, z: Array) -> tuple[float, float]:
        """The ends, unless a first look shows that they are too far from all of z to matter."""
        seen = self.values(60)
        seen = seen[(seen > 0) & ~on_any(seen, self.plateaus)]
        far = len(seen) and seen.min() * 1.01 < z.min() and z.max() * 1.01 < seen.max()
        return (0.0, math.inf) if far else self.ends

    @cached
    def typical(self) -> float:
        values = self.values(1)
        return float(np.median(values[values > 0])) if (values > 0).any() else 1.0

    @cached
    @np.errstate(all="ignore")
    def plateaus(self) -> tuple[float, ...]:
        """Values that the core keeps over a whole region of its atoms."""
        values = np.sort(np.concatenate([self.values(2), self.values(9)]))
        repeated = values[2:][values[2:] - values[:-2] <= SAME * abs(values[2:])]
        rare = [
            x
            for x in self._candidates([law.outline.points for law in self._laws])
            if on_any(self.values(60), [x]).any()
        ]
        found = {*repeated.tolist(), *rare}
        return distinct(simplest(x, SAME * x) for x in found if x >= 0)[:64]

    def _candidates(self, points: Sequence[Sequence[float]]) -> list[float]:
        """What the core makes of its numbers and of these values of each atom."""
        own = dict(zip(self._core.atoms, map(list, points), strict=True))
        for node in self._core.inner:
            parts = [own[operand] for operand in node.operands]
            if node.is_event or chooses_one(node) or isinstance(node, Where):
                own[node] = [x for part in parts[isinstance(node, Where) :] for x in part][:64]
            else:
                choices = itertools.islice(itertools.product(*parts), 64)
                own[node] = [float(array_value(node, list(np.array(x)))) for x in choices]
                own[node] += [0.0] * any(0 in part for part in parts)
        return own[self._core.inner[-1]]

    @cached
    @np.errstate(all="ignore")
    def ends(self) -> tuple[float, float]:
        """The ends of what is not a plateau, where the best of many tries comes to rest."""

        def free(steps: Array) -> Array:
            values = self._value(steps)
            return np.where(on_any(values, self.plateaus), np.nan, values)

        def relative(steps: Array) -> float:
            return float(self._value(steps[:, None])[0] / self.typical)

        steps = np.hstack([self._steps(reach) for reach in (3, 12, 40)])
        if np.isnan(free(steps)).all():
            return self.plateaus[0], self.plateaus[0]
        rng, ends = np.random.default_rng(0), []
        for sign in (-1, 1):
            best = steps[:, np.nanargmax(sign * free(steps))]
            for scale in [30] * 6 + list(8 * 0.6 ** np.arange(65)):
                if scale < 1 and abs(best).max() > 100 and not 1e-20 < relative(best) < 1e25:
                    break  # it is plainly on its way to zero or infinity
                moves = scale * rng.normal(size=(len(best), 60)) * (np.arange(60) > 0)
                tries = np.clip(best[:, None] + moves, -110, 110)
                best = tries[:, np.nanargmax(sign * free(tries))]
            end, nearer = self._value(np.array([best, np.clip(best, -70, 70)]).T)
            moving = sign * (end - nearer) > 0.1 * min(abs(end), abs(nearer))
            if met := [x for x in self.plateaus if abs(end - x) < 1e-8 * (x or self.typical)]:
                ends.append(met[0])
            elif moving or not SAME * self.typical < end < 1e25 * self.typical:
                ends.append(math.inf if sign > 0 and end > 0 else 0.0)
            else:
                ends.append(simplest(end, SAME * end))
        return ends[0], ends[1]

    @np.errstate(all="ignore")
    def kinks(self) -> Array:
        """Values at the atoms' edges, and those that the core keeps all along one atom's switch."""
        corners = np.unique(self._candidates([law.outline.breaks for law in self._laws]))
        places = list(map(_placed, self._laws, self._steps(3)[:, :60]))
        found = [corners[(corners > 0) & (corners < math.inf)][:8]]
        for i, (atom, law) in enumerate(zip(self._core.atoms, self._laws, strict=True)):
            crossings = Crossings(
                self._core, self._switches, atom, _placed(law, np.linspace(-20, 20, 81))
            )
            roots = crossings(dict(zip(self._core.atoms, places, strict=True)), np.zeros(60))
            for x in np.multiply.outer([1 - 1e-15, 1 + 1e-15], roots).reshape(-1, 60):
                values = np.sort(self._at([*places[:i], x, *places[i + 1 :]]))
                found.append(values[4:][values[4:] - values[:-4] < SAME * values[4:]])
        return np.array(distinct(np.concatenate(found).tolist()))

    @cached
    @np.errstate(all="ignore")
    def turns(self) -> tuple[float, ...]:
        """Where the density of a core of one atom may jump or be infinite."""
        if len(self._laws) != 1:
            return ()
        (law,), (atom,) = self._laws, self._core.atoms
        x = _placed(law, np.sinh(np.linspace(-4, 4, 4001)))
        roots = Crossings(self._core, self._switches, atom, x[::20])({}, np.zeros(1))
        corners = np.concatenate([*roots, law.outline.breaks])
        corners = corners[(corners >= x[0]) & (corners <= x[-1])]
        sides = np.clip(np.outer(corners, [1 - 1e-15, 1 + 1e-15]).ravel(), x[0], x[-1])
        found = [*self._at([sides]), *self._at([_placed(law, np.array([-110.0, 110]))])]
        values = self._at([x])
        rises = np.diff(values) * (abs(np.diff(values)) > SAME * abs(values[1:]))
        for i in np.flatnonzero(rises[1:] * rises[:-1] < 0)[:20]:
            low, high = x[i], x[i + 2]
            for _ in range(14):
                tries = np.linspace(low, high, 33)
                near = self._at([tries])
                best = int(np.argmax(near * np.sign(rises[i])))
                low, high = tries[max(best - 1, 0)], tries[min(best + 1, 32)]
            found.append(near[best])
        kept = [self.ends[0]]
        for value in sorted(v for v in found if 1e-9 < v / self.typical < 1e12):
            if kept[-1] * (1 + 1e-9) < value < self.ends[1] * (1 - 1e-9):
                kept.append(simplest(value, SAME / 20 * value))
        return tuple(kept[1:])


def _placed(law: Law, steps: Array) -> Array:
    low, high = law.outline.low, law.outline.high
    if high < math.inf:
        return np.asarray(low + (high - low) / (1 + np.exp(-steps)))
    return np.asarray(low + max(law.typical - low, law.typical / 9) * np.exp(steps))


def on_any(values: Array, points: Iterable[float | Array]) -> Array:
    """Whether each value is one of these points, but for rounding."""
    return np.asarray(np.any([abs(values - point) <= SAME * point for point in points], 0))

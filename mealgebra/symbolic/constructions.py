"""The exact densities of races and of cones, from those of their atoms."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from mealgebra.symbolic.coefficients import Field, Poly, rational
from mealgebra.symbolic.terms import MASS, Key, Terms
from mealgebra.triples.race import Running

# Its rays, the value on each, and |det| of the matrix that the rays form.
Cone = tuple[Sequence[Sequence[Fraction]], Sequence[Fraction], Fraction]


def _stage(field: Field, power: int, rate: Poly, weight: Fraction) -> Terms:
    """The measure of weight·t under t^power·exp(-rate·t) dt."""
    if weight:
        return Terms.one(field, power, rate).scaled(weight)
    return Terms.one(field, MASS).times(field.ratio(math.factorial(power)).over(rate, power + 1))


def _weighted(terms: Terms, key: Key, factor: object) -> Terms:
    shifted = ((own._replace(offset=own.offset + key.offset), x * factor) for own, x in terms)
    return Terms(terms.field, shifted)


def race(parts: Sequence[Terms], counts: Running, weights: Mapping[Running, float]) -> Terms:
    """Atoms drop out, weakest first, and the time between counts by the weight of those left."""
    field = parts[0].field

    @functools.cache
    def beyond(running: Running) -> dict[tuple[Poly, int], Terms]:
        """If these all exceed x, what is still to come: the factor of each x^n·exp(-ax)."""
        if not any(running):
            return {(field.ring.zero, 0): Terms.one(field, MASS)}
        groups: dict[tuple[Poly, int], list[Terms]] = {}
        for i, count in enumerate(running):
            rest = beyond((*running[:i], count - 1, *running[i + 1 :])) if count else {}
            for (rate, power), later in rest.items():
                for key, ratio in parts[i]:
                    place = rate + key.rate, power + key.power
                    groups.setdefault(place, []).append(_weighted(later, key, ratio * count))
        weight, found = rational(weights.get(running, 0)), dict[tuple[Poly, int], list[Terms]]()
        for (rate, power), group in groups.items():
            later = Terms.sum(field, group)
            for n in range(power + 1 if running != counts else 1):
                stage = _stage(field, power - n, rate, weight).times(math.comb(power, n))
                found.setdefault((rate, n), []).append(later.convolved(stage))
        return {place: Terms.sum(field, group) for place, group in found.items()}

    return Terms.sum(field, beyond(counts).values())


def over_cones(parts: Sequence[Terms], cones: Iterable[Cone]) -> Terms:
    """The density of a function that is linear on each cone. Only the atoms' axes are read."""
    field = parts[0].field
    return Terms.sum(field, (_over_cone(field, parts, *cone) for cone in cones))


def _over_cone(
    field: Field,
    parts: Sequence[Terms],
    rays: Sequence[Sequence[Fraction]],
    values: Sequence[Fraction],
    volume: Fraction,
) -> Terms:
    # With x = Σ t·ray, the joint density is a sum of products of t^n·exp(-at), one for each ray.
    zero = field.ring.zero
    joint = {((zero,) * len(rays), (0,) * len(rays)): Terms.one(field, MASS).times(volume)}
    for i, part in enumerate(parts):
        column, groups = [ray[i] for ray in rays], dict[tuple[tuple[Poly, ...], ...], list[Terms]]()
        for key, ratio in part:
            added = [key.rate * field.number(x) for x in column]
            for more, count in _expanded(field, column, key.power).items():
                for (rates, powers), before in joint.items():
                    field.spend(6 * len(rays))
                    place = _added(rates, added), _added(powers, more)
                    groups.setdefault(place, []).append(_weighted(before, key, ratio * count))
        joint = {(a, n): Terms.sum(field, group) for (a, n), group in groups.items()}
    # The rays are integrated out one by one, so that terms which agree on the rest are added first.
    for k in sorted(range(len(rays)), key=lambda k: values[k]):
        groups = {}
        for (rates, powers), before in joint.items():
            place = (*rates[:k], zero, *rates[k + 1 :]), (*powers[:k], 0, *powers[k + 1 :])
            stage = _stage(field, powers[k], rates[k], values[k])
            groups.setdefault(place, []).append(before.convolved(stage))
        joint = {(a, n): Terms.sum(field, group) for (a, n), group in groups.items()}
    return Terms.sum(field, joint.values())


def _added(a: Sequence[Poly], b: Sequence[Poly]) -> tuple[Poly, ...]:
    return tuple(x + y for x, y in zip(a, b, strict=True))


def _expanded(
    field: Field, column: Sequence[Fraction], power: int
) -> Mapping[tuple[int, ...], Fraction]:
    """(Σ column·t)^power, by the powers of each t."""
    found = {(0,) * len(column): Fraction(1)}
    for _ in range(power):
        field.spend(3 * len(found) * len(column))
        following: dict[tuple[int, ...], Fraction] = {}
        for powers, value in found.items():
            for k in (k for k, x in enumerate(column) if x):
                place = (*powers[:k], powers[k] + 1, *powers[k + 1 :])
                following[place] = following.get(place, 0) + value * column[k]
        found = following
    return found

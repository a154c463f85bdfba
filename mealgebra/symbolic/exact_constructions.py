"""The exact densities of races and of cones, from those of their independent atoms.

Both change variables so that the result is a weighted sum of *stages* t ≥ 0, whose joint density
is a sum of products of t^n·exp(-at). Each product is then a convolution of one term per stage.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias, TypeVar

from mealgebra.numerics.caching import memoised
from mealgebra.planning.planned_nodes import Cones
from mealgebra.planning.tiling import Cone
from mealgebra.symbolic.coefficients import Coefficient
from mealgebra.symbolic.exp_polynomials import ExpPolynomial
from mealgebra.symbolic.plain_fractions import plain_fraction
from mealgebra.symbolic.rate_ring import Poly, RateRing, with_entry
from mealgebra.triples.race import Running

Group = TypeVar("Group")


def _stage(ring: RateRing, *, power: int, rate: Poly, weight: Fraction) -> ExpPolynomial:
    """The measure of weight·t under t^power·exp(-rate·t) dt."""
    if weight:
        return ExpPolynomial.term(ring, power=power, rate=rate).scaled(weight)
    whole = Coefficient.of(ring, math.factorial(power)).over(rate, power + 1)
    return ExpPolynomial.delta(ring).times(whole)


def _times_constant(density: ExpPolynomial, factor: Coefficient, offset: Poly) -> ExpPolynomial:
    """The density times factor·exp(-offset)."""
    terms = ((term._replace(offset=term.offset + offset), c * factor) for term, c in density)
    return ExpPolynomial(density.ring, terms)


def _added_up(
    ring: RateRing, groups: Mapping[Group, list[ExpPolynomial]]
) -> dict[Group, ExpPolynomial]:
    return {group: ExpPolynomial.sum(ring, parts) for group, parts in groups.items()}


class _LevelTerm(NamedTuple):
    """x^power·exp(-rate·x), where x is the level that a race has reached."""

    rate: Poly
    power: int


# A density in z that depends on the level: the factor of each term in x.
_ByLevel: TypeAlias = dict[_LevelTerm, ExpPolynomial]


def race_density(
    atoms: Sequence[ExpPolynomial], counts: Running, weights: Mapping[Running, float]
) -> ExpPolynomial:
    """Atoms drop out, weakest first, and the time between counts by the weight of those left.

    Let G(R, x) be the density of what is still to come at the level x, on the event that all the
    running atoms R exceed x. The next of them drops out at y = x + t, so with * for convolution

        G(R, x) = ∫ δ(weight(R)·t) * Σ count(i)·f_i(y)·G(R - i, y) dt.

    The sum has terms y^m·exp(-ay), and (x + t)^m splits each into terms in x and stages in t. The
    result is G(all, 0).
    """
    ring = atoms[0].ring

    def next_to_drop_out(running: Running) -> _ByLevel:
        """The sum over i, by its terms in y."""
        groups = defaultdict(list)
        for i, (atom, count) in enumerate(zip(atoms, running, strict=True)):
            if count == 0:
                continue
            for level, later in to_come(with_entry(running, i, count - 1)).items():
                for term, c in atom:
                    product = _LevelTerm(level.rate + term.rate, level.power + term.power)
                    groups[product].append(_times_constant(later, c * count, term.offset))
        return _added_up(ring, groups)

    @memoised
    def to_come(running: Running) -> _ByLevel:
        """G, by its terms in x."""
        if not any(running):
            return {_LevelTerm(rate=ring.zero, power=0): ExpPolynomial.delta(ring)}
        weight = plain_fraction(weights.get(running, 0))
        groups = defaultdict(list)
        for (rate, m), later in next_to_drop_out(running).items():
            highest = 0 if running == counts else m  # the race starts at x = 0
            for n in range(highest + 1):
                stage = _stage(ring, power=m - n, rate=rate, weight=weight).times(math.comb(m, n))
                groups[_LevelTerm(rate, n)].append(later.convolved(stage))
        return _added_up(ring, groups)

    return ExpPolynomial.sum(ring, to_come(counts).values())


class _ExactCone(NamedTuple):
    """The points Σ t·ray with all t ≥ 0, at which a function is Σ t·value."""

    rays: Sequence[Sequence[Fraction]]
    values: Sequence[Fraction]
    volume: Fraction  # |det| of the matrix of the rays


class _RayTerm(NamedTuple):
    """The product of t^power·exp(-rate·t) over the rays of a cone."""

    rates: tuple[Poly, ...]
    powers: tuple[int, ...]

    def times(self, other: "_RayTerm") -> "_RayTerm":
        return _RayTerm(
            tuple(a + b for a, b in zip(self.rates, other.rates, strict=True)),
            tuple(m + n for m, n in zip(self.powers, other.powers, strict=True)),
        )


# A density in z that depends on the t: the factor of each term in them.
_ByRays: TypeAlias = dict[_RayTerm, ExpPolynomial]


def cones_density(atoms: Sequence[ExpPolynomial], node: Cones) -> ExpPolynomial:
    """The density of a core that is tiled by cones."""
    rays = [[plain_fraction(coordinate) for coordinate in ray] for ray in node.rays]
    values = [plain_fraction(value) for value in node.values]
    cones = (
        _ExactCone([rays[i] for i in path], [values[i] for i in path], plain_fraction(volume))
        for path, volume in node.volumes.items()
    )
    return _density_over_cones(atoms, cones)


def chance_of_cones(atoms: Sequence[ExpPolynomial], cones: Iterable[Cone]) -> ExpPolynomial:
    """The chance that the point (atoms, 1) lies in one of these cones.

    That is the density at 1 of the last coordinate, taken as a function on the cones.
    """
    exact = []
    for whole_rays, volume in cones:
        rays = [[Fraction(coordinate) for coordinate in ray] for ray in whole_rays]
        exact.append(_ExactCone(rays, values=[ray[-1] for ray in rays], volume=Fraction(volume)))
    return _density_over_cones(atoms, exact).at(Fraction(1))


def _density_over_cones(
    atoms: Sequence[ExpPolynomial], cones: Iterable[_ExactCone]
) -> ExpPolynomial:
    """The density of a function that is linear on each cone. On each of them:

    1. Put x = Σ t·ray into the joint density of the atoms, and multiply by the volume.
    2. Integrate the t out one by one. Each adds the stage value·t to the result.

    The atoms are the first coordinates. A further one has the density 1.
    """
    ring = atoms[0].ring
    return ExpPolynomial.sum(ring, (_density_over_cone(ring, atoms, cone) for cone in cones))


def _density_over_cone(
    ring: RateRing, atoms: Sequence[ExpPolynomial], cone: _ExactCone
) -> ExpPolynomial:
    count = len(cone.rays)
    constant = _RayTerm(rates=(ring.zero,) * count, powers=(0,) * count)
    joint = {constant: ExpPolynomial.delta(ring).times(cone.volume)}
    for axis, atom in enumerate(atoms):
        joint = _times_atom(joint, atom, [ray[axis] for ray in cone.rays])
    for ray in sorted(range(count), key=lambda ray: cone.values[ray]):
        joint = _integrated_out(ring, joint, ray, cone.values[ray])
    return ExpPolynomial.sum(ring, joint.values())


def _times_atom(joint: _ByRays, atom: ExpPolynomial, coordinates: Sequence[Fraction]) -> _ByRays:
    """The joint density times that of one more atom, whose value is Σ coordinate·t."""
    ring = atom.ring
    groups = defaultdict(list)
    for term, c in atom:
        rates = tuple(term.rate * ring.number(coordinate) for coordinate in coordinates)
        for powers, multiple in _multinomial(ring, coordinates, term.power).items():
            new = _RayTerm(rates, powers)
            for old, density in joint.items():
                ring.budget.multiply_on_rays(rays=len(coordinates))
                groups[old.times(new)].append(_times_constant(density, c * multiple, term.offset))
    return _added_up(ring, groups)


def _multinomial(
    ring: RateRing, coordinates: Sequence[Fraction], power: int
) -> dict[tuple[int, ...], Fraction]:
    """(Σ coordinate·t)^power, by the powers of each t."""
    terms = {(0,) * len(coordinates): Fraction(1)}
    for _ in range(power):
        ring.budget.expand_on_rays(terms=len(terms), rays=len(coordinates))
        product: dict[tuple[int, ...], Fraction] = defaultdict(Fraction)
        for powers, multiple in terms.items():
            for ray, coordinate in enumerate(coordinates):
                if coordinate:
                    product[with_entry(powers, ray, powers[ray] + 1)] += multiple * coordinate
        terms = product
    return terms


def _integrated_out(ring: RateRing, joint: _ByRays, ray: int, value: Fraction) -> _ByRays:
    """The integral over one ray's t. Terms that agree on the other rays are added at once."""
    groups = defaultdict(list)
    for term, density in joint.items():
        rest = _RayTerm(with_entry(term.rates, ray, ring.zero), with_entry(term.powers, ray, 0))
        stage = _stage(ring, power=term.powers[ray], rate=term.rates[ray], weight=value)
        groups[rest].append(density.convolved(stage))
    return _added_up(ring, groups)

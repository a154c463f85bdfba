"""The joint law of some atoms, as a mixture of settings that each have a smooth integral."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from mealgebra.errors import LimitError
from mealgebra.integration.atom_axes import AtomAxis
from mealgebra.laws.combined.maps.shifted import Shifted
from mealgebra.laws.law import Law
from mealgebra.piecewise.atom_ranges import AtomRange

MAX_SETTINGS = 2000  # each is an integral of its own


class Setting(NamedTuple):
    """Each atom is at one of its masses, or on one of its segments, which is then its axis."""

    weight: float
    atom_ranges: list[AtomRange]  # one for each atom
    axes: dict[int, AtomAxis]  # by the numbers of the atoms that have one


class _MassOrSegment(NamedTuple):
    weight: float
    atom_range: AtomRange
    axis: AtomAxis | None


def settings_of(laws: Sequence[Law]) -> list[Setting]:
    """All the settings of some independent atoms. Their weights add up to one."""
    options = [_masses_and_segments(law) for law in laws]
    count = math.prod(map(len, options))
    if count > MAX_SETTINGS:
        raise LimitError(
            "Estimate it with me.simulate, or share laws with fewer edges: the shared parts have "
            f"{count} combinations of bins and masses, and an integral takes at most {MAX_SETTINGS}"
        )
    settings = []
    for choice in itertools.product(*options):
        weight = math.prod(part.weight for part in choice)
        if weight:
            axes = {atom: part.axis for atom, part in enumerate(choice) if part.axis}
            settings.append(Setting(weight, [part.atom_range for part in choice], axes))
    return settings


def _masses_and_segments(law: Law) -> list[_MassOrSegment]:
    shift = 0.0
    if isinstance(law, Shifted):  # kept apart, since adding it would round the edges of a small law
        shift = law.shift
        law = law.part
    parts = [
        _MassOrSegment(mass, AtomRange(low=point, high=point, shift=shift), axis=None)
        for point, mass in law.table.masses.items()
    ]
    for segment in law.table.segments:
        axis = AtomAxis(law, segment, shift)
        parts.append(_MassOrSegment(segment.mass, axis.atom_range, axis))
    return parts

"""Joins stages, each a block of phases that runs at its own speed, into one triple."""

from collections.abc import Hashable, Mapping

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.linear import occupancy
from mealgebra.triples.triple import Triple, normalised

END = "end"


@attrs.frozen
class Stage:
    """Adds the factor (s·weight·I - generator)⁻¹ to the transform, and then one of `links`.

    `links` maps later stages, or END, to matrices; the matrix of END is one column.
    """

    generator: Array
    weight: float
    links: Mapping[Hashable, Array]


def assemble(stages: Mapping[Hashable, Stage], entries: Mapping[Hashable, Array]) -> Triple:
    """The triple of stages given in running order, entered with the row vectors `entries`.

    A stage of weight zero takes no time, so it is solved away and adds no states.
    """
    spans: dict[Hashable, slice] = {}
    order = 0
    for key, stage in stages.items():
        if stage.weight:
            spans[key] = slice(order, order + len(stage.generator))
            order = spans[key].stop
    spans[END] = slice(order, order + 1)
    shortcuts: dict[Hashable, dict[Hashable, Array]] = {}

    def onward(links: Mapping[Hashable, Array]) -> dict[Hashable, Array]:
        found: dict[Hashable, Array] = {}
        for key, link in links.items():
            if key in spans:
                found[key] = found.get(key, 0) + link
            else:
                for target, shortcut in shortcuts[key].items():
                    found[target] = found.get(target, 0) + link @ shortcut
        return found

    rates = np.zeros((order, order + 1))
    for key, stage in reversed(list(stages.items())):
        links = onward(stage.links)
        if stage.weight:
            rates[spans[key], spans[key]] = stage.generator / stage.weight
            for target, link in links.items():
                rates[spans[key], spans[target]] = link / stage.weight
        else:
            shortcuts[key] = {to: occupancy(stage.generator, link) for to, link in links.items()}
    p = np.zeros(order)
    for target, entry in onward(entries).items():
        p[spans[target]] = entry
    return normalised(p, np.ascontiguousarray(rates[:, :-1]), rates[:, -1].copy())

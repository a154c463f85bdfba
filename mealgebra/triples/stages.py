"""Joins stages, each a block of phases that runs at its own speed, into one triple."""

from collections.abc import Hashable, Mapping

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.linear import occupancy
from mealgebra.triples.triple import Triple, normalised

END = "end"

# For each stage that comes next, or END, the matrix that leads there. That of END is one column.
Links = Mapping[Hashable, Array]


@attrs.frozen
class Stage:
    """Adds the factor (s·weight·I - generator)⁻¹ to the transform, and then one of `links`."""

    generator: Array
    weight: float
    links: Links


def assemble(stages: Mapping[Hashable, Stage], entries: Links) -> Triple:
    """The triple of stages given in running order, entered with the row vectors `entries`.

    A stage of weight zero takes no time, and adds no states. Its factor is the constant
    (-generator)⁻¹, which joins the links into it to the links out of it. So the stages are taken
    from the last to the first.
    """
    spans = _states_of(stages)
    order = spans[END].start
    rates = np.zeros((order, order + 1))  # Q, and r as its last column
    instant: dict[Hashable, Links] = {}
    for key, stage in reversed(list(stages.items())):
        links = _past_instant_stages(stage.links, instant)
        if stage.weight == 0:
            instant[key] = {to: occupancy(stage.generator, link) for to, link in links.items()}
            continue
        rates[spans[key], spans[key]] = stage.generator / stage.weight
        for target, link in links.items():
            rates[spans[key], spans[target]] = link / stage.weight
    p = np.zeros(order)
    for target, entry in _past_instant_stages(entries, instant).items():
        p[spans[target]] = entry
    return normalised(p, np.ascontiguousarray(rates[:, :-1]), rates[:, -1].copy())


def _states_of(stages: Mapping[Hashable, Stage]) -> dict[Hashable, slice]:
    """The states of each stage that takes time, and one more for END."""
    spans: dict[Hashable, slice] = {}
    start = 0
    for key, stage in stages.items():
        if stage.weight != 0:
            spans[key] = slice(start, start + len(stage.generator))
            start = spans[key].stop
    spans[END] = slice(start, start + 1)
    return spans


def _past_instant_stages(links: Links, instant: Mapping[Hashable, Links]) -> Links:
    """The same links, with each that leads to an instant stage carried on to where that leads."""
    found: dict[Hashable, Array] = {}
    for key, link in links.items():
        if key in instant:
            for target, onward in instant[key].items():
                found[target] = found.get(target, 0) + link @ onward
        else:
            found[key] = found.get(key, 0) + link
    return found

"""A function that is linear on each of some cones, of independent variables, as one triple."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.kronecker import kron, kron_sum
from mealgebra.triples.stages import END, Stage, assemble
from mealgebra.triples.triple import Triple

Ray = tuple[float, ...]  # a coordinate for each variable
Path = tuple[int, ...]  # the numbers of the rays of one cone, or the first few of them


def cone_sum(
    parts: Sequence[Triple],
    rays: Sequence[Ray],
    values: Sequence[float],
    volumes: Mapping[Path, float],
) -> Triple:
    """The law of f(X1, ..., Xn), where f takes `values` on `rays`.

    Each key of `volumes` lists the rays v1 ... vn of one cone and maps to |det V|. The cone adds

        |det V| · (⊗ p) · Π (s f(vk) I - ⊕ vki Qi)⁻¹ · (⊗ r)

    to the transform. Each factor is a stage, and cones whose lists begin alike share those stages.
    """
    p = kron(*(part.p for part in parts))
    r = kron(*(part.r for part in parts))
    identity = np.eye(len(p))
    links: dict[Path, dict[Hashable, Array]] = {}
    for path, volume in volumes.items():
        for length in range(len(path)):
            links.setdefault(path[:length], {})[path[: length + 1]] = identity
        links[path] = {END: volume * r[:, None]}
    first_stages = links.pop(())

    used = {number for path in volumes for number in path}
    generators = {number: generator_along(rays[number], parts) for number in used}
    stages: dict[Hashable, Stage] = {}
    for path in sorted(links):  # a path comes before its continuations
        ray = path[-1]
        stages[path] = Stage(generators[ray], weight=values[ray], links=links[path])
    return assemble(stages, entries=dict.fromkeys(first_stages, p))


def generator_along(ray: Sequence[float], parts: Sequence[Triple]) -> Array:
    """⊕ vi·Qi: all the variables run together, each at the speed of its coordinate."""
    return kron_sum([speed * part.Q for speed, part in zip(ray, parts, strict=True)])

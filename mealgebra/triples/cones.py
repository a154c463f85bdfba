"""A function that is linear on each of some cones, of independent variables, as one triple."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.kronecker import kron, kron_sum
from mealgebra.triples.stages import END, Stage, assemble
from mealgebra.triples.triple import Triple

Ray = tuple[float, ...]
Path = tuple[int, ...]


def cone_sum(
    parts: Sequence[Triple],
    rays: Sequence[Ray],
    values: Sequence[float],
    volumes: Mapping[Path, float],
) -> Triple:
    """The law of f(X1, ..., Xn), where f takes `values` on `rays`.

    Each key of `volumes` lists the rays v1 ... vn of one cone and maps to |det V|. The cone adds

        |det V| · (⊗ p) · Π (s f(vk) I - ⊕ vki Qi)⁻¹ · (⊗ r)

    to the transform. Cones whose lists begin alike share those stages.
    """
    generators = {
        ray: kron_sum([x * part.Q for x, part in zip(rays[ray], parts, strict=True)])
        for ray in {ray for path in volumes for ray in path}
    }
    p, r = kron(*(part.p for part in parts)), kron(*(part.r for part in parts))
    identity = np.eye(len(p))
    links: dict[Path, dict[Hashable, Array]] = {}
    for path, volume in volumes.items():
        for length in range(len(path)):
            links.setdefault(path[:length], {})[path[: length + 1]] = identity
        links[path] = {END: volume * r[:, None]}
    entries = dict.fromkeys(links.pop(()), p)
    stages: dict[Hashable, Stage] = {
        path: Stage(generators[path[-1]], values[path[-1]], links[path]) for path in sorted(links)
    }
    return assemble(stages, entries)

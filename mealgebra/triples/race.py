"""Weighted sums of sorted values, as a race in which branches drop out one by one."""

import itertools
import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.kronecker import embed, kron, kron_sum
from mealgebra.triples.stages import END, Stage, assemble
from mealgebra.triples.triple import Triple

Running = tuple[int, ...]


def race(groups: Sequence[Triple], weights: Mapping[Running, float]) -> Triple:
    """The integral, over the race, of the weight of the branches still running.

    A key of `weights` counts the running copies of each group. Keys come in running order, the
    start first; the race is over when it reaches a count that is not listed.
    """
    start = next(iter(weights))
    crowds = [_Crowds(group) for group in groups]
    stages: dict[Hashable, Stage] = {}
    for running, weight in weights.items():
        present = [(g, crowds[g][count]) for g, count in enumerate(running) if count]
        size = math.prod(len(crowd.Q) for _, crowd in present)
        links: dict[Hashable, Array] = {}
        before = 1
        for place, (g, crowd) in enumerate(present):
            after = (*running[:g], running[g] - 1, *running[g + 1 :])
            if after in weights:
                links[after] = embed(
                    crowd.exits, before=before, after=size // before // len(crowd.Q)
                )
            else:
                masses = [other.c for _, other in present]
                masses[place] = crowd.exits @ crowds[g][running[g] - 1].c
                links[END] = links.get(END, 0) + kron(*masses)[:, None]
            before *= len(crowd.Q)
        stages[running] = Stage(kron_sum([crowd.Q for _, crowd in present]), weight, links)
    entry = kron(*(crowds[g][count].entry() for g, count in enumerate(start)))
    return assemble(stages, {start: entry})


def rank_weights(counts: Sequence[int], first: int, last: int) -> dict[Running, float]:
    """The race for the sum of ranks `first` to `last`, where rank 1 is the largest."""
    weights: dict[Running, float] = {}
    level = [tuple(counts)]
    for running in range(sum(counts), first - 1, -1):
        weights |= dict.fromkeys(level, min(running, last) - first + 1)
        if running > first:
            fewer = {(*u[:g], n - 1, *u[g + 1 :]) for u in level for g, n in enumerate(u) if n}
            level = sorted(fewer, reverse=True)
    return weights


class _Crowd:
    """Independent copies of one triple, told apart only by how many are in each phase."""

    def __init__(self, triple: Triple, count: int) -> None:
        self._triple, self._count = triple, count
        self._states = _occupations(triple.order, count)
        fewer = _occupations(triple.order, count - 1)
        self.Q = np.zeros((len(self._states), len(self._states)))
        self.exits = np.zeros((len(self._states), len(fewer)))
        self.c = np.ones(len(self._states))
        targets = [row.nonzero()[0].tolist() for row in triple.Q]
        for state, i in self._states.items():
            for phase, present in Counter(state).items():
                at = state.index(phase)
                others = state[:at] + state[at + 1 :]
                self.exits[i, fewer[others]] = present * triple.r[phase]
                self.c[i] *= triple.c[phase] ** present
                for target in targets[phase]:
                    moved = self._states[tuple(sorted((*others, target)))]
                    self.Q[i, moved] += present * triple.Q[phase, target]

    def entry(self) -> Array:
        """The multinomial weights of the states at the start."""
        p, weights = self._triple.p, np.zeros(len(self._states))
        for state, i in self._states.items():
            counts = Counter(state).items()
            if all(p[phase] for phase, _ in counts):
                logs = (n * math.log(abs(p[phase])) - math.lgamma(n + 1) for phase, n in counts)
                sign = math.prod(np.sign(p[phase]) ** n for phase, n in counts)
                weights[i] = sign * math.exp(math.lgamma(self._count + 1) + sum(logs))
        return weights


class _Crowds(dict[int, _Crowd]):
    """One triple's crowds of every size, built when first needed."""

    def __init__(self, triple: Triple) -> None:
        self._triple = triple

    def __missing__(self, count: int) -> _Crowd:
        return self.setdefault(count, _Crowd(self._triple, count))


def _occupations(order: int, count: int) -> dict[tuple[int, ...], int]:
    """Each sorted list of `count` phases, with its index. The order keeps Q triangular."""
    lists = itertools.combinations_with_replacement(range(order), count) if count >= 0 else ()
    return {phases: i for i, phases in enumerate(lists)}

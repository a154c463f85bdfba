"""Weighted sums of sorted values, as a race in which branches drop out one by one.

All branches start together, and each runs for as long as its value. A sum of ranks is the integral,
over the race, of how many of those ranks are still running. That is constant between two drop-outs,
so each set of running branches is one stage. Like branches are only counted, and not told apart.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.caching import memoised
from mealgebra.numerics.kronecker import embed, kron, kron_sum
from mealgebra.triples.stages import END, Stage, assemble
from mealgebra.triples.triple import Triple

Running = tuple[int, ...]  # how many copies of each group are running


def race(groups: Sequence[Triple], weights: Mapping[Running, float]) -> Triple:
    """The integral, over the race, of the weight of the branches still running.

    The keys of `weights` come in running order, the start first. The race is over when it reaches
    counts that are not listed.
    """

    @memoised
    def copies_of(group: int, count: int) -> _LumpedCopies:
        return _LumpedCopies(groups[group], count)

    stages: dict[Hashable, Stage] = {
        running: _stage(running, weights, copies_of) for running in weights
    }
    start = next(iter(weights))
    entry = kron(*(copies_of(group, count).entry() for group, count in enumerate(start)))
    return assemble(stages, entries={start: entry})


def rank_weights(counts: Sequence[int], first: int, last: int) -> dict[Running, float]:
    """The race for the sum of ranks `first` to `last`, where rank 1 is the largest."""
    weights: dict[Running, float] = {}
    level = [tuple(counts)]  # all the ways in which so many branches can be running
    for branches in range(sum(counts), first - 1, -1):
        # The ranks from 1 to `branches` are running.
        weights |= dict.fromkeys(level, min(branches, last) - first + 1)
        if branches > first:
            fewer = {_less_one(running, group) for running in level for group in _active(running)}
            level = sorted(fewer, reverse=True)
    return weights


def _active(running: Running) -> list[int]:
    return [group for group, count in enumerate(running) if count > 0]


def _less_one(running: Running, group: int) -> Running:
    return (*running[:group], running[group] - 1, *running[group + 1 :])


def _stage(
    running: Running,
    weights: Mapping[Running, float],
    copies_of: Callable[[int, int], "_LumpedCopies"],
) -> Stage:
    """Its states are the Kronecker product of those of the active groups."""
    active = _active(running)
    factors = [copies_of(group, running[group]) for group in active]
    sizes = [len(factor.Q) for factor in factors]
    links: dict[Hashable, Array] = {}
    for place, (group, factor) in enumerate(zip(active, factors, strict=True)):
        following = _less_one(running, group)
        if following in weights:
            before, after = math.prod(sizes[:place]), math.prod(sizes[place + 1 :])
            links[following] = embed(factor.exits, before=before, after=after)
        else:
            # The race is over, and the branches that are left count by their mass to come.
            masses = [other.c for other in factors]
            masses[place] = factor.exits @ copies_of(group, following[group]).c
            links[END] = links.get(END, 0) + kron(*masses)[:, None]
    return Stage(kron_sum([factor.Q for factor in factors]), weights[running], links)


class _LumpedCopies:
    """Independent copies of one triple. A state is the sorted list of the phases that they are in.

    `Q` moves one copy to another phase, `exits` leads to the states with one copy fewer, and `c` is
    the mass to come.
    """

    def __init__(self, triple: Triple, count: int) -> None:
        self._p = triple.p
        self._count = count
        self._states = _numbered_states(triple.order, count)
        fewer = _numbered_states(triple.order, count - 1) if count > 0 else {}
        size = len(self._states)
        self.Q = np.zeros((size, size))
        self.exits = np.zeros((size, len(fewer)))
        self.c = np.ones(size)
        targets = [np.flatnonzero(row).tolist() for row in triple.Q]
        for state, i in self._states.items():
            for phase, copies in Counter(state).items():
                place = state.index(phase)
                others = state[:place] + state[place + 1 :]
                self.exits[i, fewer[others]] = copies * triple.r[phase]
                self.c[i] *= triple.c[phase] ** copies
                for target in targets[phase]:
                    moved = self._states[tuple(sorted((*others, target)))]
                    self.Q[i, moved] += copies * triple.Q[phase, target]

    def entry(self) -> Array:
        """The multinomial weights count!·Π p^n / n! of the states, for n copies in a phase."""
        weights = np.zeros(len(self._states))
        for state, i in self._states.items():
            factors = [(self._p[phase], n) for phase, n in Counter(state).items()]
            if all(p != 0 for p, _ in factors):
                log_product = sum(n * math.log(abs(p)) - math.lgamma(n + 1) for p, n in factors)
                sign = math.prod(np.sign(p) ** n for p, n in factors)
                weights[i] = sign * math.exp(math.lgamma(self._count + 1) + log_product)
        return weights


def _numbered_states(order: int, count: int) -> dict[tuple[int, ...], int]:
    """Each sorted list of `count` phases, with its number. This order keeps Q triangular."""
    states = itertools.combinations_with_replacement(range(order), count)
    return {state: number for number, state in enumerate(states)}

"""A monotone Boolean function as a decision diagram, which asks of one variable at a time.

For a rank or a network, Z > z is such a function of the independent events X > z. Cases that leave
the same question are one state, so a variable that is used many times costs nothing more.

Every quantity is found backward, from the two answers after the last level to the one state of the
first. For the chance of "true", with p that of a level's variable,

    P(state) = (1 - p) · P(its next state if false) + p · P(its next state if true).
"""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.onsets import ALWAYS, NEVER, Onset

# The states after the last level.
_FALSE_STATE, _TRUE_STATE = range(2)


class TailsWithChange(NamedTuple):
    """P(Z ≤ z) and P(Z > z), and the size of a small change in them, for the chain rule."""

    below: Array
    above: Array
    change: Array


@attrs.frozen(eq=False)
class Level:
    """For each state, the state of the next level if the variable is false, and if it is true."""

    variable: int
    if_false: Array
    if_true: Array


@attrs.frozen(eq=False)
class Diagram:
    """The first level has one state. After the last, state 0 is false and state 1 is true.

    A variable that has several levels stands for so many independent copies.
    """

    levels: Sequence[Level]

    @classmethod
    def unfolded(
        cls,
        variables: Sequence[int],
        start: Hashable,
        step: Callable[[int, Hashable, bool], Hashable],
    ) -> "Diagram":
        """The diagram of all the states that can be reached from the `start`.

        `step` takes a level's number, a state and an answer, and gives the next state. That is True
        or False once the function is settled, which it must be after the last level.
        """
        levels = []
        states = [start]
        for number, variable in enumerate(variables):
            numbers: dict[Hashable, int] = {}  # of the next level's states, as they are met
            if number == len(variables) - 1:
                numbers = {False: _FALSE_STATE, True: _TRUE_STATE}
            moves: dict[bool, list[int]] = {False: [], True: []}
            for answer, targets in moves.items():
                for state in states:
                    settled = isinstance(state, bool)
                    following = state if settled else step(number, state, answer)
                    targets.append(numbers.setdefault(following, len(numbers)))
            levels.append(Level(variable, np.array(moves[False]), np.array(moves[True])))
            states = list(numbers)
        return cls(levels)

    @classmethod
    def at_least(cls, counts: Sequence[int], rank: int) -> "Diagram":
        """Whether `rank` of the variables are true, with so many copies of each.

        So many true answers settle it, and so do enough false ones. The state counts whichever
        answer needs fewer, up to that number.
        """
        variables = np.repeat(np.arange(len(counts)), counts).tolist()
        false_enough = len(variables) + 1 - rank
        counts_true = rank <= false_enough
        enough = min(rank, false_enough)
        if_enough = _TRUE_STATE if counts_true else _FALSE_STATE
        if_too_few = _FALSE_STATE if counts_true else _TRUE_STATE
        levels = []
        for number, variable in enumerate(variables):
            same = np.arange(min(number, enough) + 1)
            one_more = np.minimum(same + 1, enough)
            if number == len(variables) - 1:
                same = np.where(same == enough, if_enough, if_too_few)
                one_more = np.where(one_more == enough, if_enough, if_too_few)
            if counts_true:
                levels.append(Level(variable, if_false=same, if_true=one_more))
            else:
                levels.append(Level(variable, if_false=one_more, if_true=same))
        return cls(levels)

    @property
    def width(self) -> int:
        """The most states that a level has."""
        return max(len(level.if_true) for level in self.levels)

    def value(self, values: Array) -> Array:
        """The largest z at which the function is true, given a row of values for each variable."""
        largest = _last_states(values.shape[1], if_false=-np.inf, if_true=np.inf)
        for level in reversed(self.levels):
            with_variable = np.minimum(values[level.variable], largest[level.if_true])
            largest = np.maximum(largest[level.if_false], with_variable)
        return np.asarray(largest[0])

    def tails(self, variables: Sequence[TailsWithChange]) -> TailsWithChange:
        """Those of that z, from those of the variables."""
        points = len(variables[0].below)
        below = _last_states(points, if_false=1, if_true=0)
        above = _last_states(points, if_false=0, if_true=1)
        change = _last_states(points, if_false=0, if_true=0)
        for level in reversed(self.levels):
            own = variables[level.variable]
            no, yes = level.if_false, level.if_true
            below_if_no, below_if_yes = below.take(no, axis=0), below.take(yes, axis=0)
            above_if_no, above_if_yes = above.take(no, axis=0), above.take(yes, axis=0)
            # The chance that this variable decides, from the tail in which less cancels.
            decides = np.where(
                below_if_no < above_if_yes, below_if_no - below_if_yes, above_if_yes - above_if_no
            )
            below = own.below * below_if_no + own.above * below_if_yes
            above = own.below * above_if_no + own.above * above_if_yes
            change = own.below * change.take(no, axis=0) + own.above * change.take(yes, axis=0)
            change += own.change * np.maximum(decides, 0)
        return TailsWithChange(below[0], above[0], change[0])

    def onset(self, parts: Sequence[Onset], *, outcome: bool) -> Onset:
        """The onset of the chance of an outcome, from those of the same answer of each variable."""
        onsets = np.array([NEVER, NEVER])
        onsets[_TRUE_STATE if outcome else _FALSE_STATE] = ALWAYS
        for level in reversed(self.levels):
            if_rare = level.if_true if outcome else level.if_false
            if_usual = level.if_false if outcome else level.if_true
            rare = parts[level.variable]
            onsets = onsets[if_rare] * rare + onsets[if_usual] * rare.complement
        found: Onset = onsets[0]
        return found


def _last_states(points: int, *, if_false: float, if_true: float) -> Array:
    """A quantity after the last level, with a row for each state and a column for each point."""
    rows = np.empty((2, points))
    rows[_FALSE_STATE] = if_false
    rows[_TRUE_STATE] = if_true
    return rows

"""A monotone Boolean function as a decision diagram, which asks of one variable at a time.

For a rank or a network, Z > z is such a function of the independent events X > z. Cases that leave
the same question are one state, so a variable that is used many times costs nothing more.
"""

from collections.abc import Callable, Hashable, Sequence

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.onsets import ALWAYS, NEVER, Onset
from mealgebra.laws.rows import CDF, PDF, SF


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
        """`step` takes a level's number, a state and an answer. It ends in True or False."""
        levels, states = [], [start]
        for number, variable in enumerate(variables):
            last = number == len(variables) - 1
            following: dict[Hashable, int] = {False: 0, True: 1} if last else {}
            moves = [
                [
                    following.setdefault(
                        state if isinstance(state, bool) else step(number, state, answer),
                        len(following),
                    )
                    for state in states
                ]
                for answer in (False, True)
            ]
            levels.append(Level(variable, *np.array(moves)))
            states = list(following)
        return cls(levels)

    @classmethod
    def at_least(cls, counts: Sequence[int], rank: int) -> "Diagram":
        """Whether `rank` of the variables are true, with so many copies of each."""
        variables = np.repeat(np.arange(len(counts)), counts)
        # The state is the number of the rarer answer so far, up to the number that settles it.
        total, levels = len(variables), []
        counts_true = rank <= total + 1 - rank
        enough = rank if counts_true else total + 1 - rank
        for number, variable in enumerate(variables.tolist()):
            same = np.arange(min(number, enough) + 1)
            more = np.minimum(same + 1, enough)
            if number == total - 1:
                same, more = (((x == enough) == counts_true).astype(int) for x in (same, more))
            levels.append(Level(variable, *((same, more) if counts_true else (more, same))))
        return cls(levels)

    @property
    def width(self) -> int:
        return max(len(level.if_true) for level in self.levels)

    def value(self, values: Array) -> Array:
        """The largest z at which the function is true, given a row of values for each variable."""
        state = np.repeat([[-np.inf], [np.inf]], values.shape[1], 1)
        for level in reversed(self.levels):
            passing = np.minimum(values[level.variable], state[level.if_true])
            state = np.maximum(state[level.if_false], passing)
        return np.asarray(state[0])

    def curves(self, parts: Sequence[Array]) -> Array:
        """The rows PDF, CDF and SF of that z, from those of the variables."""
        state = np.repeat(np.array([[0, 0], [1, 0], [0, 1.0]])[..., None], parts[0].shape[1], 2)
        for level in reversed(self.levels):
            own, low, high = (
                parts[level.variable],
                state[:, level.if_false],
                state[:, level.if_true],
            )
            # The chance that this variable decides, from the nearer tail.
            decides = np.where(low[CDF] < high[SF], low[CDF] - high[CDF], high[SF] - low[SF])
            state = own[CDF] * low + own[SF] * high
            state[PDF] += own[PDF] * np.maximum(decides, 0)
        return np.asarray(state[:, 0])

    def onset(self, parts: Sequence[Onset], *, outcome: bool) -> Onset:
        """The onset of the chance of an outcome, from those of the same answer of each variable."""
        state = np.array([NEVER, ALWAYS] if outcome else [ALWAYS, NEVER])
        for level in reversed(self.levels):
            rare, usual = (
                (level.if_true, level.if_false) if outcome else (level.if_false, level.if_true)
            )
            own = parts[level.variable]
            state = state[rare] * own + state[usual] * own.complement
        found: Onset = state[0]
        return found

"""The decision diagram of a core that only chooses among its atoms.

Such a core exceeds z as a monotone Boolean function of which atoms do. Each operation has a diagram
over its operands; these are composed, from the atoms up, as reduced ordered diagrams (Bryant).
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

from mealgebra.graph.kind_tables import KindTable
from mealgebra.graph.kinds.best_path import BestPath
from mealgebra.graph.kinds.selection import Maximum, Minimum, Ranked, Selection
from mealgebra.graph.nodes import Node
from mealgebra.laws.combined.diagram import Diagram
from mealgebra.planning.connections import connection_diagram
from mealgebra.planning.cores import Core
from mealgebra.planning.effort import Effort, TooLarge

MAX_LINKS = 400  # `choose` recurses once for each link, within Python's limit
_NEVER_TRUE, _ALWAYS_TRUE = 0, 1  # the numbers of the two constant functions
_CHOICE_STEPS, _UNFOLDING_STEPS = 8, 3  # of the budget, for one new function and for one state


def is_network(core: Core) -> bool:
    """Whether the core exceeds z as a Boolean function of which atoms do."""
    return all(node.chooses_one for node in core.inner)


def network_diagram(core: Core) -> Diagram:
    """The diagram over the core's atoms."""
    if len(core.atoms) > MAX_LINKS:
        raise TooLarge(f"it has {len(core.atoms)} links, and a network takes at most {MAX_LINKS}")
    effort = Effort()
    if isinstance(core.root, BestPath) and list(core.root.operands) == core.atoms:
        return connection_diagram(core.root, effort)  # it has chosen a better order of the links
    functions = _BooleanFunctions(effort)
    exceeds: dict[Node, int] = {
        atom: functions.node(variable, _NEVER_TRUE, _ALWAYS_TRUE)
        for variable, atom in enumerate(core.atoms)
    }
    for node in core.inner:
        inputs = [exceeds[operand] for operand in node.operands]
        exceeds[node] = functions.composed(_OWN_DIAGRAMS[node](node, effort), inputs)

    def step(level: int, state: Hashable, answer: bool) -> Hashable:
        """A state is a function's number as text, since 0 and 1 would pass for truth values."""
        effort.spend(_UNFOLDING_STEPS)
        assert isinstance(state, str)
        following = functions.given(int(state), level, answer)
        if following == _ALWAYS_TRUE:
            return True
        if following == _NEVER_TRUE:
            return False
        return str(following)

    return Diagram.unfolded(range(len(core.atoms)), str(exceeds[core.root]), step)


def _rank_diagram(node: Selection, effort: Effort) -> Diagram:
    """Rank k exceeds z if at least k operands do."""
    rank, _ = node.ranks
    return Diagram.at_least(node.counts, rank)


_OWN_DIAGRAMS: KindTable[Callable[[Any, Effort], Diagram]] = KindTable(
    "diagrams, for kinds that choose one operand",
    __name__,
    {
        Maximum: _rank_diagram,
        Minimum: _rank_diagram,
        Ranked: _rank_diagram,
        BestPath: connection_diagram,
    },
    partial=True,
)


class _Fork(NamedTuple):
    """A function by its first variable, and by the functions that are left for each answer."""

    variable: int
    if_false: int
    if_true: int


class _BooleanFunctions:
    """Boolean functions of ordered variables, each kept once and known by its number."""

    def __init__(self, effort: Effort) -> None:
        self._effort = effort
        # The constants ask of a variable that comes after all the true ones.
        self._forks = [
            _Fork(MAX_LINKS, _NEVER_TRUE, _NEVER_TRUE),
            _Fork(MAX_LINKS, _ALWAYS_TRUE, _ALWAYS_TRUE),
        ]
        self._numbers: dict[_Fork, int] = {}
        # Not `memoised`, which would add to the depth of the recursion.
        self._choices: dict[tuple[int, int, int], int] = {}

    def node(self, variable: int, if_false: int, if_true: int) -> int:
        if if_false == if_true:
            return if_false
        fork = _Fork(variable, if_false, if_true)
        if fork not in self._numbers:
            self._numbers[fork] = len(self._forks)
            self._forks.append(fork)
        return self._numbers[fork]

    def given(self, function: int, variable: int, answer: bool) -> int:
        """The function once its first possible variable is known."""
        fork = self._forks[function]
        if fork.variable != variable:
            return function
        return fork.if_true if answer else fork.if_false

    def choose(self, test: int, if_false: int, if_true: int) -> int:
        """The function that is `if_true` where `test` is true, and `if_false` elsewhere."""
        if test == _NEVER_TRUE or if_false == if_true:
            return if_false
        if test == _ALWAYS_TRUE:
            return if_true
        functions = test, if_false, if_true
        if functions not in self._choices:
            # The same choice, for each answer to the first variable that any of the three asks of.
            self._effort.spend(_CHOICE_STEPS)
            first = min(self._forks[function].variable for function in functions)
            without = [self.given(function, first, answer=False) for function in functions]
            with_it = [self.given(function, first, answer=True) for function in functions]
            self._choices[functions] = self.node(
                first, self.choose(*without), self.choose(*with_it)
            )
        return self._choices[functions]

    def composed(self, diagram: Diagram, inputs: Sequence[int]) -> int:
        """A diagram with these functions for its variables, built from its last level up."""
        states = [_NEVER_TRUE, _ALWAYS_TRUE]
        for level in reversed(diagram.levels):
            asked = inputs[level.variable]
            pairs = zip(level.if_false.tolist(), level.if_true.tolist(), strict=True)
            states = [self.choose(asked, states[low], states[high]) for low, high in pairs]
        return states[0]

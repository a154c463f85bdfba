"""What every variable that users hold is made of, and how the layers below reach into it."""

import os
from typing import NoReturn, Self

from mealgebra import arguments
from mealgebra.arguments import Array
from mealgebra.errors import MEError
from mealgebra.evaluation.building import Laws
from mealgebra.graph.approximations import overall_approximation
from mealgebra.graph.doubts import alternatives, doubted_leaves
from mealgebra.graph.kinds.leaf import Approximation, Doubt, Leaf
from mealgebra.graph.nodes import Node
from mealgebra.graph.notation import text
from mealgebra.graph.scaling import scales_with_branches
from mealgebra.laws.law import Law
from mealgebra.numerics.caching import cached
from mealgebra.planning.plan import Plan
from mealgebra.planning.routes import Routes
from mealgebra.triples.triple import DEFAULT_MAX_ORDER, Triple

_LONGEST_REFUSED_MODEL = 100  # characters, so that the rest of the refusal still shows


class Variable:
    """An immutable expression, with its plan and its law once they are needed.

    As in a frozen dataclass, constructors set attributes by `object.__setattr__`.
    """

    _node: Node

    def __init__(self, node: Node) -> None:
        object.__setattr__(self, "_node", node)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} is immutable, so {name} cannot be set")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} is immutable, so {name} cannot be deleted")

    def __deepcopy__(self, memo: object) -> Self:
        # Were it a new variable, copying a container would silently undo sharing with the rest.
        return self

    def __dask_tokenize__(self) -> str:
        return self._token

    @cached
    def _token(self) -> str:
        """Tells equal variables apart for caches. Pickles hold it, as some caches hash those."""
        return os.urandom(16).hex()

    @cached
    def _plan(self) -> Plan:
        return Plan(self._node)

    @cached
    def _routes(self) -> Routes:
        return Routes(self._plan)

    @cached
    def _laws(self) -> Laws:
        return Laws(self._routes)

    @cached
    def _law(self) -> Law:
        if isinstance(self._node, Leaf):  # it needs no plan
            return self._node.law
        return self._laws.of(self._plan.tree)

    def _check_plan(self) -> None:
        """Plan it now, which refuses what can be negative."""
        _ = self._plan

    def _check_law(self) -> None:
        """Build its law now, which also refuses what is too large for any route."""
        _ = self._law

    @cached
    def _scales(self) -> bool:
        """Whether a gain on the whole is the same as that gain on each branch."""
        return self._node.homogeneous or scales_with_branches(self._plan.simplified)

    @cached
    def _doubts(self) -> dict[Doubt, Leaf]:
        return doubted_leaves(self._node)

    @cached
    def _alternative(self) -> "Variable":
        """This variable, with each approximate branch replaced by what it might really be."""
        (node,) = alternatives([self._node], self._doubts)
        return Variable(node)

    @property
    def approximation(self) -> Approximation | None:
        """The error of approximate branches, and of any series that `lower` cuts off; or None."""
        return overall_approximation(self._node)


def refuse_scipy_law(value: object) -> None:
    """Say what to write where a SciPy law stands in the place of a channel."""
    if arguments.is_scipy_law(value):
        raise TypeError(
            "a SciPy law is not yet a variable: make it a branch with from_distribution(law), "
            "adding amplitude=True if it is the law of an amplitude and not of a power"
        )


def checked_variable(name: str, value: object) -> Variable:
    """A `Channel` or an `ME`."""
    if not isinstance(value, Variable):
        refuse_scipy_law(value)
        raise TypeError(
            f"{name} must be a Channel or an ME, such as Rayleigh(snr), got "
            f"{arguments.describe(value)}; from_pdf() and fit() convert other laws and data"
        )
    if value._node.is_event:
        raise TypeError(
            f"{name} must be a channel, and {value} is an event; write probability(event), or "
            "where(event, a, b) for a channel that depends on it"
        )
    return value


def check_sweep(value: Variable, gains: Array) -> None:
    """Refuse a gain on an expression whose users would mean something else by it."""
    if value._node.is_event:
        what, example = "an event", "lambda g: g * X < 3"
    elif not value._scales:
        what, example = "the whole of it", "lambda g: (g * X) * (g * Y) / (g * X + g * Y + 1)"
    else:
        return
    if (gains != 1).any():
        raise MEError(
            f"Pass a function of the linear gain g in place of the model, such as {example}, with "
            f"gain_db as before. As it is, gain_db would scale {what}, and for "
            f"{text(value._node, limit=_LONGEST_REFUSED_MODEL)} that is not the same as a gain on "
            "its branches"
        )


def law_in(name: str, value: object) -> Law:
    """The law of a `Channel` or an `ME`, for the layers below."""
    return checked_variable(name, value)._law


def plan_in(name: str, value: object) -> Plan:
    """The plan of a `Channel` or an `ME`, for the layers below."""
    return checked_variable(name, value)._plan


def routes_in(name: str, value: object) -> Routes:
    """The routes of a `Channel` or an `ME`, for the layers below."""
    return checked_variable(name, value)._routes


def triple_in(name: str, value: object, purpose: str) -> Triple:
    """The product form of a `Channel` or an `ME`; `purpose` says who needs it."""
    variable = checked_variable(name, value)
    tree = variable._plan.tree
    is_built = isinstance(tree, Leaf) and isinstance(tree.law, Triple)
    if not is_built:
        advice = f"{purpose} needs the triple; if memory allows, pass {name}.lower(max_order=...)"
        variable._plan.check_order(tree, DEFAULT_MAX_ORDER, advice)
    return variable._laws.triple(tree)


def node_in(name: str, value: object) -> Node:
    """The variable that a `Channel` or an `ME` is, for the layers below."""
    return checked_variable(name, value)._node

"""What every variable that users hold is made of, and how the layers below reach into it."""

import os
from typing import NoReturn, Self

from mealgebra import arguments
from mealgebra.evaluation.building import law_of
from mealgebra.evaluation.lowering import lower
from mealgebra.graph.approximations import overall_approximation
from mealgebra.graph.doubts import alternatives, doubted_leaves
from mealgebra.graph.nodes import Approximation, Doubt, Leaf, Node
from mealgebra.laws.law import Law
from mealgebra.numerics.caching import cached
from mealgebra.planning.plan import Plan
from mealgebra.planning.routes import Routes
from mealgebra.triples.triple import DEFAULT_MAX_ORDER, Triple


class Variable:
    """An immutable expression, with its plan and its law once they are needed."""

    _node: Node

    def __init__(self, node: Node) -> None:
        self.__dict__["_node"] = node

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
    def _law(self) -> Law:
        return self._node.law if isinstance(self._node, Leaf) else law_of(self._routes)

    @cached
    def _doubts(self) -> dict[Doubt, Leaf]:
        return doubted_leaves(self._node)

    @cached
    def _alternative(self) -> "Variable":
        return Variable(alternatives([self._node], self._doubts)[0])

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
    return value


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
    plan = plan_in(name, value)
    advice = f"{purpose} needs the triple; if memory allows, pass {name}.lower(max_order=...)"
    if not (isinstance(plan.tree, Leaf) and isinstance(plan.tree.law, Triple)):  # not yet built
        plan.check_order(plan.tree, DEFAULT_MAX_ORDER, advice)
    return lower(plan.tree)


def node_in(name: str, value: object) -> Node:
    """The variable that a `Channel` or an `ME` is, for the layers below."""
    return checked_variable(name, value)._node

"""The methods that `Channel` and `ME` share with a frozen SciPy distribution."""

import math
from collections.abc import Callable
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.arguments import Array, Seed, Unit, Values, number_array, result
from mealgebra.errors import LimitError, MEError
from mealgebra.graph.approximations import overall_approximation
from mealgebra.graph.evaluation import law_of
from mealgebra.graph.lowering import lower
from mealgebra.graph.nodes import Approximation, Leaf, Node
from mealgebra.graph.plan import Plan
from mealgebra.graph.sampling import sample
from mealgebra.numerics.caching import cached
from mealgebra.triples.law import CDF, PDF, SF, Law
from mealgebra.triples.quantiles import quantile
from mealgebra.triples.triple import DEFAULT_MAX_ORDER, Triple

MAX_MOMENT = 1000


class Distribution:
    """An immutable positive random variable. Points may be arrays of any shape."""

    _node: Node

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} is immutable, so {name} cannot be set")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} is immutable, so {name} cannot be deleted")

    def __deepcopy__(self, memo: object) -> Self:
        # Were it a new variable, copying a container would silently undo sharing with the rest.
        return self

    @cached
    def _plan(self) -> Plan:
        return Plan(self._node)

    @cached
    def _law(self) -> Law:
        return law_of(self._plan)

    @property
    def approximation(self) -> Approximation | None:
        """The measured error if any branch is approximate or fitted; None if all are exact."""
        return overall_approximation(self._node)

    def pdf(self, z: ArrayLike) -> Values:
        """The density at the linear SNR z."""
        return result(self._law.curve(PDF, number_array("z", z)))

    def cdf(self, z: ArrayLike) -> Values:
        """P(Z ≤ z), with full relative accuracy however small it is.

        >>> print(f"{(me.Rayleigh(1) ** 8).cdf(0.01):.9e}")
        2.458211781e-21
        """
        return result(self._law.curve(CDF, number_array("z", z)))

    def sf(self, z: ArrayLike) -> Values:
        """P(Z > z), computed directly and not as 1 - cdf."""
        return result(self._law.curve(SF, number_array("z", z)))

    def ppf(self, q: ArrayLike) -> Values:
        """The inverse of `cdf`. As in SciPy, it is NaN outside [0, 1]."""
        return result(quantile(self._law, number_array("q", q)))

    def isf(self, q: ArrayLike) -> Values:
        """The inverse of `sf`. As in SciPy, it is NaN outside [0, 1]."""
        return result(quantile(self._law, number_array("q", q), upper=True))

    def mean(self) -> float:
        """E[Z], the mean SNR (linear)."""
        return float(self._law.mean)

    def var(self) -> float:
        """The variance."""
        return float(self._law.variance)

    def std(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.var())

    def moment(self, order: int) -> float:
        """E[Z^order], for a whole order."""
        order = arguments.whole("order", order, least=0, advice="; for other powers use expect()")
        with np.errstate(all="ignore"):
            value = self._law.moments(order)[order] if order <= MAX_MOMENT else np.inf
        if not np.isfinite(value):
            raise LimitError(
                f"the moment of order {order} overflows, or is past the limit of {MAX_MOMENT}; "
                "take a lower one, or scale the channel down"
            )
        return float(value)

    def entropy(self, *, unit: Unit = "nat") -> float:
        """The differential entropy, -E[log pdf(Z)]. As in SciPy, the default unit is the nat."""
        nats = arguments.nats_per(unit)
        return float(self._law.integral(lambda z, density: -density * np.log(density))) / nats

    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        *,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
    ) -> float:
        """E[func(Z)] over lb ≤ Z ≤ ub, by checked quadrature; `func` defaults to Z itself.

        With `conditional`, the result is divided by the probability of that range.

        >>> round(me.Rayleigh(2).expect(lb=1, conditional=True), 9)
        3.0
        """
        lower = 0.0 if lb is None else arguments.real("lb", lb)
        upper = math.inf if ub is None else arguments.real("ub", ub)
        if not lower <= upper:
            raise MEError(f"lb must not exceed ub, got lb={lb} and ub={ub}")
        bounds = max(lower, 0), max(upper, 0)
        total = self._law.integral(lambda z, density: _apply(func, z) * density, *bounds)
        mass = self._law.integral(lambda z, density: density, *bounds) if conditional else 1
        if not mass > 1e-280:
            raise MEError(f"the range from lb={lb} to ub={ub} has no probability; widen it")
        return float(total / mass)

    def laplace(self, s: ArrayLike) -> Values | complex | Array:
        """The transform E[exp(-sZ)], for real or complex s.

        Left of the rightmost pole this is the rational function's continuation.
        """
        points = number_array("s", s, allow_complex=True)
        values = np.where(np.isinf(points) & ~np.isnan(points), 0, np.nan).astype(points.dtype)
        finite = np.isfinite(points)
        with np.errstate(all="ignore"):
            values[finite] = self._law.transform(points[finite])[0]
        return values if values.ndim else values.item()

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Values:
        """Random values. A `Channel` draws each branch once and applies the operators as written.

        That never touches the lowered triple, so it is an independent check of it.
        """
        shape, rng = arguments.sample_shape(size), arguments.generator(random_state)
        self._plan  # noqa: B018 (planning refuses what is not positive)
        values = sample(self._node, math.prod(shape), rng)
        if self._node.subtracts and (values <= 0).any():  # a core too large to be planned
            self._plan.check_resolved()
        return result(values.reshape(shape))


def _apply(func: Callable[[Any], Any] | None, z: Array) -> Array:
    if func is None:
        return z
    try:
        values = func(z)
        if np.shape(values) == z.shape:
            return number_array("the result of func", values + np.zeros(()))
    except (TypeError, ValueError):
        pass  # a function of one number; if it is at fault, it will say so below
    return np.array([float(func(point)) for point in z])


def refuse_scipy_law(value: object) -> None:
    """Say what to write where a SciPy law stands in the place of a channel."""
    if arguments.is_scipy_law(value):
        raise TypeError(
            "a SciPy law is not yet a variable: make it a branch with approximate(law), adding "
            "amplitude=True if it is the law of an amplitude and not of a power"
        )


def checked_distribution(name: str, value: object) -> Distribution:
    """A `Channel` or an `ME`."""
    if not isinstance(value, Distribution):
        refuse_scipy_law(value)
        raise TypeError(
            f"{name} must be a Channel or an ME, such as Rayleigh(snr), got "
            f"{arguments.describe(value)}; approximate() and fit() convert other laws and data"
        )
    return value


def law_in(name: str, value: object) -> Law:
    """The law of a `Channel` or an `ME`, for the layers below."""
    return checked_distribution(name, value)._law


def plan_in(name: str, value: object) -> Plan:
    """The plan of a `Channel` or an `ME`, for the layers below."""
    return checked_distribution(name, value)._plan


def triple_in(name: str, value: object, purpose: str) -> Triple:
    """The product form of a `Channel` or an `ME`; `purpose` says who needs it."""
    plan = plan_in(name, value)
    advice = f"{purpose} needs the triple; if memory allows, pass {name}.lower(max_order=...)"
    if not (isinstance(plan.tree, Leaf) and isinstance(plan.tree.law, Triple)):  # not yet built
        plan.check_order(plan.tree, DEFAULT_MAX_ORDER, advice)
    return lower(plan.tree)


def node_in(name: str, value: object) -> Node:
    """The variable that a `Channel` or an `ME` is, for the layers below."""
    return checked_distribution(name, value)._node

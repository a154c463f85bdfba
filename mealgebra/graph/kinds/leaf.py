"""A branch, and the records that it may carry."""

import itertools
from collections.abc import Container, Hashable, Sequence
from fractions import Fraction
from typing import NamedTuple

import attrs

from mealgebra.arguments import Array
from mealgebra.graph.nodes import NO_MODES, Bounds, Eigenmode, Linear, Node, Sign
from mealgebra.graph.writing import Phrase, Writer, visible
from mealgebra.laws.branch import BranchLaw
from mealgebra.laws.named.gamma import Gamma


@attrs.frozen
class Approximation:
    """How a branch that stands in for another law differs from it.

    Attributes
    ----------
    source
        What the branch stands in for.
    error
        The largest difference between the two cdfs: measured, or for a series its bound.
    relative_error
        The largest relative error of the cdf down to probability 1e-6; None where that cannot
        be measured.
    true_onset
        Whether the cdf leaves zero as the source's does, so that the diversity order holds.
    notes
        More on the method and its quality.
    trusted
        The linear SNRs between which the branch was checked. A result that rests on what lies
        outside gives an `AccuracyWarning`. None for an expression, and for a series.
    """

    source: str
    error: float
    relative_error: float | None = None
    true_onset: bool = False
    notes: tuple[str, ...] = ()
    trusted: tuple[float, float] | None = None

    def __str__(self) -> str:
        relative = self.relative_error
        tail = "" if relative is None else f" ({relative:.1e} relative down to 1e-06)"
        headline = f"approximates {self.source}: cdf within {self.error:.1e}{tail}"
        span = ["trusted from {:.3g} to {:.3g}".format(*self.trusted)] if self.trusted else []
        return "; ".join([headline, *span, *self.notes])


@attrs.frozen(eq=False)
class Doubt:
    """What an approximate branch might really be, and what a user can do about it.

    `alternative` is an expression that agrees with the branch where that was checked. Nothing else
    uses its nodes, and its leaves may have doubts of their own.
    """

    alternative: "Node"
    way_out: str = ""


@attrs.frozen(eq=False)
class JointLaw:
    """Joins the two marginals of one bivariate law, which are not independent."""

    joint: object


class Marginal(NamedTuple):
    """One of the two variables of a joint law."""

    pair: JointLaw
    place: int  # 0 for the first


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Leaf(Linear):
    """A branch: a positive variable with a law of its own, independent of all other branches."""

    draws = True

    operands: tuple[Node, ...] = ()
    law: BranchLaw
    name: str | None = None
    model: str | None = None  # None for an Erlang law that needs no other description
    approximation: Approximation | None = None
    doubt: Doubt | None = None
    marginal: Marginal | None = None
    # For formulas: the exact numerator and poles of the transform at some scale, if they are known,
    # and the serial numbers of the last few leaves that this one was copied from.
    transform: tuple[tuple[Fraction, ...], tuple[int, ...]] | None = None
    serial: int = attrs.field(factory=itertools.count().__next__, init=False)
    sources: tuple[int, ...] = ()
    mode: Eigenmode | None = None

    def evaluate(self, values: Sequence[Array]) -> Array:
        raise NotImplementedError("the values of a branch are drawn or given")

    def bounds(self, parts: Sequence[Bounds]) -> Bounds:
        return Bounds(self.law.outline.low, self.law.outline.high)

    def own_sign(self) -> Sign:
        return Sign.POSITIVE

    def may_hold_mass(self, with_mass: Container[Node]) -> bool:
        return bool(self.law.outline.points)

    def phrase(self, parts: Sequence[Phrase], writer: Writer) -> Phrase:
        return Phrase(writer.style.literal(self.label))

    def own_modes(self) -> frozenset[Eigenmode]:
        return frozenset([self.mode]) if self.mode and not self.sources else NO_MODES

    @property
    def parameters(self) -> tuple[Hashable, ...]:
        return self.law.fingerprint, self.approximation

    @property
    def variable(self) -> "Leaf | JointLaw":
        """What it is drawn from. Two leaves depend on each other only if this is the same."""
        return self.marginal.pair if self.marginal else self

    @property
    def label(self) -> str:
        """Its name, or else a description."""
        if self.name:
            return visible(self.name)
        if self.model:
            return f"<{visible(self.model)}, mean {self.law.mean:.4g}>"
        if self.law.order == 1:
            return f"Rayleigh({self.law.mean:.4g})"
        return f"Nakagami({self._shape}, {self.law.mean:.4g})"

    @property
    def model_name(self) -> str:
        """Its model, without its mean."""
        if self.model:
            return self.model
        return "Rayleigh" if self.law.order == 1 else f"Nakagami m={self._shape}"

    @property
    def _shape(self) -> str:
        assert isinstance(self.law, Gamma)
        return str(self.law.order or f"{self.law.shape:.10g}")

"""`closed_form`, which imports SymPy on first use."""

import importlib.util
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, assert_never, get_args

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.algebra.distribution import Distribution
from mealgebra.algebra.event import Event
from mealgebra.algebra.variable import Variable, checked_variable
from mealgebra.errors import AccuracyWarning, LimitError, MEError, warn
from mealgebra.graph.notation import listing, text
from mealgebra.metrics.modulations import error_terms
from mealgebra.planning.effort import TooLarge

if TYPE_CHECKING:
    from mealgebra.symbolic.derivation import Derivation

Quantity = Literal["pdf", "cdf", "sf", "asymptote", "laplace", "mean", "ber", "ser", "capacity"]


class _Signature(NamedTuple):
    """The name of the variable in a quantity's formula, and of the one setting that it takes."""

    variable: str | None = None
    setting: str | None = None


_SIGNATURES: dict[Quantity | None, _Signature] = {
    "pdf": _Signature(variable="z"),
    "cdf": _Signature(variable="z"),
    "sf": _Signature(variable="z"),
    "asymptote": _Signature(variable="z"),
    "laplace": _Signature(variable="s"),
    "mean": _Signature(),
    "ber": _Signature(setting="modulation"),
    "ser": _Signature(setting="modulation"),
    "capacity": _Signature(setting="unit"),
    None: _Signature(),  # the probability of an event
}


def closed_form(
    Z: Distribution | Event,
    quantity: Quantity | None = None,
    *,
    means: Mapping[Channel, Any] | None = None,
    **settings: Any,
) -> Any:
    """The exact formula of an ME law or of a linear event, as a SymPy expression.

    A formula assumes that poles which are written differently do differ. Its terms can cancel, so
    evaluate it with many digits; for numbers, the metrics are safer.

    Parameters
    ----------
    Z
        A channel that lowers exactly, or an event, which takes no `quantity`.
    quantity
        "pdf", "cdf", "sf" or "asymptote", in `Symbol("z")`; "laplace", in `Symbol("s")`; "mean";
        "ber" or "ser", with `modulation=`; or "capacity", with `unit=`.
    means
        A SymPy expression for the linear mean SNR of some branches; the others keep their numbers.
        It also holds for a branch's copies in `G ** N`, and for any if G itself is not in Z.
    **settings
        `modulation` ("bpsk" by default) or `unit` ("bit").

    Raises
    ------
    NotMatrixExponentialError
        If a part is not ME, or an event is not linear.
    LimitError
        If the formula would be too large.

    Examples
    --------
    >>> import sympy
    >>> G, S = me.Rayleigh(), sympy.Symbol("S", positive=True)
    >>> me.closed_form(me.maximum(G.copies(4)), "laplace", means={G: S})
    24/((S*s + 1)*(S*s + 2)*(S*s + 3)*(S*s + 4))
    """
    if importlib.util.find_spec("sympy") is None:
        raise ImportError("closed_form needs SymPy: pip install 'mealgebra[symbolic]'")
    from mealgebra.symbolic.derivation import Derivation

    subject = _checked_subject(Z, quantity)
    signature = _SIGNATURES[quantity]
    if unknown := set(settings) - {signature.setting}:
        raise TypeError(
            f"{quantity or 'an event'} takes no {unknown.pop()}; for a gain, multiply the means"
        )
    if not isinstance(means, Mapping | None):
        got = arguments.describe(means)
        raise TypeError(f"means must map branches to symbols, as in {{G: S}}; got {got}")
    try:
        derivation = Derivation(subject._node, means or {})
        _check_names(derivation, signature.variable)
        formula = _formula(derivation, subject, quantity, settings)
    except TooLarge as limit:
        raise LimitError(
            "Use fewer branches or fewer symbols, or the metrics for numbers: the formula for "
            f"{text(subject._node, limit=100)} would be too large, as {limit}"
        ) from None
    if fitted := list(subject._doubts.values()):
        warn(
            f"this formula is that of an approximation, as {listing(fitted)} is one",
            AccuracyWarning,
        )
    return formula


def _checked_subject(Z: Distribution | Event, quantity: Quantity | None) -> Variable:
    """An event, which takes no quantity, or a channel, which needs one."""
    if isinstance(Z, Event):
        if quantity is not None:
            raise MEError(f"an event has only its probability; leave out quantity={quantity!r}")
        return Z
    subject = checked_variable("Z", Z)
    arguments.one_of("quantity", quantity, get_args(Quantity))
    return subject


def _check_names(derivation: "Derivation", variable: str | None) -> None:
    names = {symbol.name for mean in derivation.ring.means for symbol in mean.free_symbols}
    if variable in names:
        raise MEError(
            f"the formula's own variable is named {variable}; rename that symbol in means"
        )


def _formula(
    derivation: "Derivation", subject: Variable, quantity: Quantity | None, settings: dict[str, Any]
) -> Any:
    import sympy

    from mealgebra.symbolic import quantities
    from mealgebra.symbolic.exact_error_rates import error_rate
    from mealgebra.symbolic.printing import written

    tree = derivation.plan.tree
    if quantity is None:
        return written(derivation.chance(tree))
    derivation.check_exact(tree)
    match quantity:
        case "pdf":
            return written(derivation.density(tree))
        case "cdf":
            return written(derivation.density(tree).survival().complement())
        case "sf":
            return written(derivation.density(tree).survival())
        case "asymptote":
            return quantities.asymptote(derivation.density(tree), round(subject._law.onset.power))
        case "laplace":
            return quantities.transform(derivation.transform_factors(tree))
        case "mean":
            return sympy.Add(*map(written, derivation.mean_terms(tree)))
        case "ber" | "ser":
            density = derivation.density(tree)
            terms = error_terms(settings.get("modulation", "bpsk"), per_bit=quantity == "ber")
            return error_rate(density, terms)
        case "capacity":
            survival = derivation.density(tree).survival()
            in_nats = arguments.nats_per(settings.get("unit", "bit")) == 1
            return quantities.capacity(survival) / (1 if in_nats else sympy.log(2))
    assert_never(quantity)

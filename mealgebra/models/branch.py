"""Makes a channel of one leaf."""

from mealgebra import arguments
from mealgebra.channel import Channel
from mealgebra.graph.nodes import Approximation, Doubt, Leaf
from mealgebra.triples.hyper_erlang import LeafLaw


def checked_name(name: object) -> str | None:
    """A branch's name, which is text or None."""
    if name is None or isinstance(name, str):
        return name
    raise TypeError(f"name must be text, got {arguments.describe(name)}")


def branch(
    law: LeafLaw,
    name: str | None,
    model: str | None = None,
    approximation: Approximation | None = None,
    doubt: Doubt | None = None,
) -> Channel:
    """A new independent variable."""
    return Channel(
        Leaf(
            law=law, name=checked_name(name), model=model, approximation=approximation, doubt=doubt
        )
    )


def with_mean(law: LeafLaw, snr: float | None, snr_db: float | None) -> LeafLaw:
    """The law as it is, or scaled to the mean that was asked for."""
    if snr is None and snr_db is None:
        return law
    return law.scaled(arguments.mean_snr(snr, snr_db) / law.mean)

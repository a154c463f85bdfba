"""Makes a channel of one leaf."""

import math

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.errors import MEError
from mealgebra.graph.kinds.leaf import Approximation, Doubt, Leaf
from mealgebra.laws.branch import BranchLaw


def checked_name(name: object) -> str | None:
    """A branch's name, which is text or None."""
    if name is None or isinstance(name, str):
        return name
    raise TypeError(f"name must be text, got {arguments.describe(name)}")


def branch(
    law: BranchLaw,
    name: str | None,
    model: str | None = None,
    *,
    approximation: Approximation | None = None,
    doubt: Doubt | None = None,
) -> Channel:
    """A new independent variable. `name` is the user's label, and `model` describes the law."""
    return Channel(
        Leaf(
            law=law, name=checked_name(name), model=model, approximation=approximation, doubt=doubt
        )
    )


def with_mean(law: BranchLaw, snr: float | None, snr_db: float | None) -> BranchLaw:
    """The law as it is, or scaled to the mean that was asked for."""
    if snr is None and snr_db is None:
        return law
    if not law.mean < math.inf:
        raise MEError(
            "this law has no finite mean, so snr cannot set one; leave snr out, and multiply the "
            "branch by a gain"
        )
    return law.scaled(arguments.mean_snr(snr, snr_db) / law.mean)

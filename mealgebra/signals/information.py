"""The additive channel whose signal and noise are both ME."""

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.algebra.trust import trusted
from mealgebra.algebra.variable import law_in, node_in
from mealgebra.arguments import Floats, Scalar, Unit, Values, result
from mealgebra.errors import SharedBranchError
from mealgebra.graph.notation import listing
from mealgebra.graph.sharing import common_leaves
from mealgebra.metrics.inputs import gain_of
from mealgebra.metrics.sweep_arguments import Model
from mealgebra.metrics.sweeps import swept


@overload
def mutual_information(
    signal: Model, noise: Model, *, gain_db: Scalar = 0, unit: Unit = "bit"
) -> float: ...
@overload
def mutual_information(
    signal: Model, noise: Model, *, gain_db: ArrayLike = 0, unit: Unit = "bit"
) -> Floats: ...
@swept("signal")
@trusted()
def mutual_information(
    signal: Model, noise: Model, *, gain_db: ArrayLike = 0, unit: Unit = "bit"
) -> Values:
    """I(X; gX + W) = h(gX + W) - h(W), for a signal X and independent noise W.

    It is a difference of entropies, so its error is absolute: about 1e-12.

    Parameters
    ----------
    signal, noise
        Channels or `ME`s: the values themselves, not powers.
    gain_db
        The gain g, in dB.
    unit
        "bit" or "nat".

    Raises
    ------
    SharedBranchError
        If they depend on each other.

    Examples
    --------
    >>> round(me.mutual_information(me.Rayleigh(), me.Rayleigh(), unit="nat"), 9)
    0.577215665
    """
    sent, added = node_in("signal", signal), node_in("noise", noise)
    shared = common_leaves(sent, added)
    if shared:
        raise SharedBranchError(
            f"Use .copy() for one of them: signal and noise both depend on {listing(shared)}, and "
            "the formula needs them independent"
        )
    gain, nats = gain_of(gain_db), arguments.nats_per(unit)
    noise_entropy = law_in("noise", noise).entropy
    received = (g * Channel(sent) + Channel(added) for g in gain.flat)
    entropies = np.reshape([total._law.entropy for total in received], gain.shape)
    return result(np.maximum(entropies - noise_entropy, 0) / nats)

"""Fading laws that are exactly ME."""

from mealgebra import arguments
from mealgebra.channel import Channel
from mealgebra.models.branch import branch
from mealgebra.triples.erlang import Erlang


def Rayleigh(
    snr: float | None = None, *, snr_db: float | None = None, name: str | None = None
) -> Channel:
    """Rayleigh fading: an exponential SNR with mean `snr` (1 by default), or `snr_db` in dB.

    >>> me.Rayleigh(snr_db=10).mean()
    10.0
    """
    return branch(Erlang(1, 1 / arguments.mean_snr(snr, snr_db)), name)


def Nakagami(
    m: int, snr: float | None = None, *, snr_db: float | None = None, name: str | None = None
) -> Channel:
    """Nakagami-m fading with whole m: an Erlang SNR with transform (1 + s·snr/m)^-m.

    >>> me.Nakagami(2, snr=4).var()
    8.0
    """
    mean, shape = arguments.mean_snr(snr, snr_db), arguments.real("m", m)
    advice = ""
    if shape > 0 and not shape.is_integer():
        call = f"approximate(scipy.stats.gamma({shape:g}, scale={mean:g} / {shape:g}))"
        advice = f". Other values are not ME; for a close match write {call}"
    order = arguments.whole("m", m, advice=advice)
    return branch(Erlang(order, order / mean), name)

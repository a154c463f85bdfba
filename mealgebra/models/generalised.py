"""The generalised fading laws, and shadowing. In each, `snr` is the true mean of the SNR."""

import math
from typing import NamedTuple

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.errors import MEError
from mealgebra.laws.branch import BranchLaw
from mealgebra.laws.named.clusters import Clusters
from mealgebra.laws.named.multiplicative import GammaProduct, LogGaussian
from mealgebra.models.leaves import branch
from mealgebra.triples.erlang import WholeClusters, gamma_law


class _Allowed(NamedTuple):
    """The range of a parameter. Each is stated in the docstrings below."""

    least: float
    most: float

    def checked(self, name: str, value: float) -> float:
        number = arguments.real(name, value)
        if not self.least <= number <= self.most:
            raise MEError(f"{name} must be from {self.least:g} to {self.most:g}, got {number:g}")
        return number


_SHAPE_RANGE = _Allowed(0.05, 1000)
_SHADOWING_RANGE = _Allowed(_SHAPE_RANGE.least, 1e6)
_DOMINANCE_RANGE = _Allowed(0, 1e6)
_ETA_RANGE = _Allowed(1e-6, 1e6)
_ETA_MU_RANGE = _Allowed(_SHAPE_RANGE.least, _SHAPE_RANGE.most / 2)  # there are 2·mu clusters
_ALPHA_RANGE = _Allowed(0.1, 100)
_FISHER_MS_RANGE = _Allowed(0, _SHAPE_RANGE.most)  # up to 1 it is refused with a message of its own
_SIGMA_DB_RANGE = _Allowed(0.001, 40)


def KappaMu(
    kappa: float,
    mu: float,
    snr: float | None = None,
    *,
    m: float | None = None,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """κ-μ fading: `mu` clusters, whose dominant parts have `kappa` times the scattered power.

    The SNR is Σ |ξ·d + h|² over the clusters, with h complex Gaussian. Without `m`, ξ = 1. With it,
    ξ² is one gamma variable of mean 1 and shape m for all clusters: κ-μ shadowed fading. It is ME
    if mu and m are whole, and its diversity order is mu.

    Parameters
    ----------
    kappa
        A linear power ratio, up to 1e6.
    mu, m
        Shapes from 0.05, up to 1,000 and 1e6.
    snr, snr_db, name
        The mean SNR, linear or in dB (1 by default); and a label.

    Raises
    ------
    MEError
        If an argument is out of range.

    Examples
    --------
    >>> me.KappaMu(3, 2, m=4).lower().order
    4
    """
    kappa = _DOMINANCE_RANGE.checked("kappa", kappa)
    mu = _SHAPE_RANGE.checked("mu", mu)
    m = math.inf if m is None else _checked_shadowing(m)
    model = f"κ-μ κ={kappa:g}, μ={mu:g}"
    if m < math.inf:
        model += f", m={m:g}"
    return _branch_with_mean(_kappa_mu(kappa=kappa, mu=mu, m=m), snr, snr_db, name, model)


def ShadowedRician(
    k: float,
    m: float,
    snr: float | None = None,
    *,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """Rician fading whose line of sight has Nakagami-`m` fading: `KappaMu(k, 1, m=m)`.

    `k` is linear. The satellite channel (b, m, Ω) has k = Ω/2b and snr = Ω + 2b. It is ME if m is
    whole.

    Parameters
    ----------
    k
        A linear power ratio, up to 1e6.
    m
        The shape of the shadowing, from 0.05.
    snr, snr_db, name
        The mean SNR, linear or in dB (1 by default); and a label.

    Raises
    ------
    MEError
        If an argument is out of range.

    Examples
    --------
    >>> round(me.ShadowedRician(4, 2.5).pdf(0.25), 9)
    0.6410923
    """
    k = _DOMINANCE_RANGE.checked("k", k)
    m = _checked_shadowing(m)
    law = _kappa_mu(kappa=k, mu=1, m=m)
    return _branch_with_mean(law, snr, snr_db, name, f"shadowed Rician K={k:g}, m={m:g}")


def EtaMu(
    eta: float,
    mu: float,
    snr: float | None = None,
    *,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """η-μ fading in format 1: two gamma variables of shape `mu`, whose means have the ratio `eta`.

    So there are 2·mu clusters, which is the diversity order, and mu = 1/2 is Hoyt with q² = eta. It
    is ME if mu is whole. For format 2, pass (1 - η)/(1 + η).

    Parameters
    ----------
    eta
        A linear power ratio, from 1e-6 to 1e6.
    mu
        From 0.05 to 500.
    snr, snr_db, name
        The mean SNR, linear or in dB (1 by default); and a label.

    Raises
    ------
    MEError
        If an argument is out of range.
    """
    eta = _ETA_RANGE.checked("eta", eta)
    mu = _ETA_MU_RANGE.checked("mu", mu)
    # It is a case of κ-μ shadowed fading, and η and 1/η give the same law.
    law = _kappa_mu(kappa=(max(eta, 1 / eta) - 1) / 2, mu=2 * mu, m=mu)
    return _branch_with_mean(law, snr, snr_db, name, f"η-μ η={eta:g}, μ={mu:g}")


def AlphaMu(
    alpha: float,
    mu: float,
    snr: float | None = None,
    *,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """α-μ fading: the amplitude to the power `alpha` is a gamma variable of shape `mu`.

    So the SNR is a multiple of that variable to the power 2/alpha. mu = 1 is Weibull fading, and
    alpha = 2 is Nakagami. The diversity order is alpha·mu/2.

    Parameters
    ----------
    alpha, mu
        From 0.1 to 100, and from 0.05 to 1,000.
    snr, snr_db, name
        The mean SNR, linear or in dB (1 by default); and a label.

    Raises
    ------
    MEError
        If an argument is out of range.

    Examples
    --------
    >>> me.diversity_order(me.AlphaMu(3, 1.5))
    2.25
    """
    alpha = _ALPHA_RANGE.checked("alpha", alpha)
    mu = _SHAPE_RANGE.checked("mu", mu)
    law = gamma_law(mu, mu) if alpha == 2 else GammaProduct(((mu, 2 / alpha),))
    return _branch_with_mean(law, snr, snr_db, name, f"α-μ α={alpha:g}, μ={mu:g}")


def FisherF(
    m: float,
    ms: float,
    snr: float | None = None,
    *,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """Fisher-Snedecor fading: a gamma variable of shape `m` over one of shape `ms`, the shadowing.

    The density is proportional to z^(m - 1) / (m·z + (ms - 1)·snr)^(m + ms), whose mean is `snr`.
    Where a paper has ms·γ in place of (ms - 1)·snr, pass snr = γ·ms/(ms - 1). Moments of order ms
    and above are infinite, and the diversity order is m.

    Parameters
    ----------
    m, ms
        From 0.05, and above 1; both up to 1,000.
    snr, snr_db, name
        The mean SNR, linear or in dB (1 by default); and a label.

    Raises
    ------
    MEError
        If an argument is out of range.
    """
    m = _SHAPE_RANGE.checked("m", m)
    ms = _FISHER_MS_RANGE.checked("ms", ms)
    if not ms > 1:
        raise MEError(
            f"ms must be above 1 for the mean to exist, got {ms:g}; without a mean, write "
            "Nakagami(m) / Nakagami(ms)"
        )
    law = GammaProduct(((m, 1), (ms, -1)))
    return _branch_with_mean(law, snr, snr_db, name, f"Fisher F m={m:g}, ms={ms:g}")


def GammaGamma(
    alpha: float,
    beta: float,
    snr: float | None = None,
    *,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """The product of two gamma variables of shapes `alpha` and `beta`; also called generalised K.

    On an optical link it is the irradiance: the SNR with heterodyne detection. With direct
    detection the SNR goes with `power(GammaGamma(alpha, beta), 2)`. The diversity order is the
    smaller shape.

    Parameters
    ----------
    alpha, beta
        From 0.05 to 1,000.
    snr, snr_db, name
        The mean SNR, linear or in dB (1 by default); and a label.

    Raises
    ------
    MEError
        If an argument is out of range.
    """
    alpha = _SHAPE_RANGE.checked("alpha", alpha)
    beta = _SHAPE_RANGE.checked("beta", beta)
    law = GammaProduct(((alpha, 1), (beta, 1)))
    return _branch_with_mean(law, snr, snr_db, name, f"gamma-gamma α={alpha:g}, β={beta:g}")


def LogNormal(
    sigma_db: float,
    snr: float | None = None,
    *,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """Shadowing: 10·log10 of the SNR is Gaussian, with the deviation `sigma_db`.

    `snr` and `snr_db` give the mean of the linear SNR. The mean in dB, which is the median, is
    lower by sigma_db²·ln(10)/20. The diversity order is infinite.

    Parameters
    ----------
    sigma_db
        In dB, from 0.001 to 40.
    snr, snr_db, name
        The mean SNR, linear or in dB (1 by default); and a label.

    Raises
    ------
    MEError
        If an argument is out of range.

    Examples
    --------
    >>> round(me.LogNormal(8).median(), 6)
    0.183304
    """
    sigma = _SIGMA_DB_RANGE.checked("sigma_db", sigma_db)
    law = LogGaussian(sigma * math.log(10) / 10)
    return _branch_with_mean(law, snr, snr_db, name, f"log-normal σ={sigma:g} dB")


def _kappa_mu(*, kappa: float, mu: float, m: float) -> BranchLaw:
    """κ-μ shadowed fading, at any scale. Without shadowing, m is infinite."""
    if kappa == 0 or m == mu:
        return gamma_law(mu, rate=1)
    are_whole = mu % 1 == 0 and m % 1 == 0
    kind = WholeClusters if are_whole else Clusters
    return kind(mu, dominant=mu * kappa, m=m)


def _branch_with_mean(
    law: BranchLaw, snr: float | None, snr_db: float | None, name: str | None, model: str
) -> Channel:
    return branch(law.scaled(arguments.mean_snr(snr, snr_db) / law.mean), name, model)


def _checked_shadowing(m: float) -> float:
    return math.inf if arguments.real("m", m) == math.inf else _SHADOWING_RANGE.checked("m", m)

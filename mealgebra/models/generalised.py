"""The generalised fading laws, and shadowing. In each, `snr` is the true mean of the SNR."""

import math

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.errors import MEError
from mealgebra.laws.branch import BranchLaw
from mealgebra.laws.named.clusters import Clusters
from mealgebra.laws.named.multiplicative import GammaProduct, LogGaussian
from mealgebra.models.leaves import branch
from mealgebra.triples.erlang import WholeClusters, gamma_law

_SHAPES, _SHADOWS, _RATIOS = (0.05, 1000), (0.05, 1e6), (0, 1e6)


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
    kappa, mu = _within("kappa", kappa, *_RATIOS), _within("mu", mu, *_SHAPES)
    shadow = math.inf if m is None else _shadow(m)
    model = f"κ-μ κ={kappa:g}, μ={mu:g}" + f", m={shadow:g}" * (shadow < math.inf)
    return _named(_clusters(kappa, mu, shadow), snr, snr_db, name, model)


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
    k, m = _within("k", k, *_RATIOS), _shadow(m)
    return _named(_clusters(k, 1, m), snr, snr_db, name, f"shadowed Rician K={k:g}, m={m:g}")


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
    eta, mu = _within("eta", eta, 1e-6, 1e6), _within("mu", mu, 0.05, 500)
    law = _clusters((max(eta, 1 / eta) - 1) / 2, 2 * mu, mu)
    return _named(law, snr, snr_db, name, f"η-μ η={eta:g}, μ={mu:g}")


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
    alpha, mu = _within("alpha", alpha, 0.1, 100), _within("mu", mu, *_SHAPES)
    law = gamma_law(mu, mu) if alpha == 2 else GammaProduct(((mu, 2 / alpha),))
    return _named(law, snr, snr_db, name, f"α-μ α={alpha:g}, μ={mu:g}")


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
    m, ms = _within("m", m, *_SHAPES), _within("ms", ms, 0, _SHAPES[1])
    if not ms > 1:
        raise MEError(
            f"ms must be above 1 for the mean to exist, got {ms:g}; without a mean, write "
            "Nakagami(m) / Nakagami(ms)"
        )
    law = GammaProduct(((m, 1), (ms, -1)))
    return _named(law, snr, snr_db, name, f"Fisher F m={m:g}, ms={ms:g}")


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
    alpha, beta = _within("alpha", alpha, *_SHAPES), _within("beta", beta, *_SHAPES)
    law = GammaProduct(((alpha, 1), (beta, 1)))
    return _named(law, snr, snr_db, name, f"gamma-gamma α={alpha:g}, β={beta:g}")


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
    sigma = _within("sigma_db", sigma_db, 0.001, 40)
    law = LogGaussian(sigma * math.log(10) / 10)
    return _named(law, snr, snr_db, name, f"log-normal σ={sigma:g} dB")


def _clusters(kappa: float, mu: float, m: float) -> BranchLaw:
    if kappa == 0 or m == mu:
        return gamma_law(mu, 1)
    return (WholeClusters if mu % 1 == 0 == m % 1 else Clusters)(mu, mu * kappa, m)


def _named(
    law: BranchLaw, snr: float | None, snr_db: float | None, name: str | None, model: str
) -> Channel:
    return branch(law.scaled(arguments.mean_snr(snr, snr_db) / law.mean), name, model)


def _shadow(m: float) -> float:
    return math.inf if arguments.real("m", m) == math.inf else _within("m", m, *_SHADOWS)


def _within(name: str, value: float, low: float, high: float) -> float:
    if not low <= (number := arguments.real(name, value)) <= high:
        raise MEError(f"{name} must be from {low:g} to {high:g}, got {number:g}")
    return number

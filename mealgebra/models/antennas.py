"""Effective channels of multi-antenna links in Rayleigh fading."""

from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.arguments import Precision
from mealgebra.errors import LimitError, MEError
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.nodes import Eigenmode
from mealgebra.models.covariances import checked_covariance, independent_powers
from mealgebra.models.leaves import branch, checked_name
from mealgebra.triples.erlang import Erlang
from mealgebra.triples.triple import chain
from mealgebra.triples.wishart import eigenvalue, eigenvalue_transform

# The largest arrays for `eigenmode`. Their triples take seconds to build.
_MAX_MODES = 8
_MAX_ANTENNA_PAIRS = 128


def ostbc(
    *,
    n_tx: int,
    n_rx: int,
    snr: float | None = None,
    code_rate: float = 1,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """An orthogonal space-time block code with MRC; `snr` is the mean per receive antenna.

    The transform is (1 + s·snr / (code_rate·n_tx))^-(n_tx·n_rx).

    Parameters
    ----------
    n_tx, n_rx
        The numbers of transmit and receive antennas.
    code_rate
        Symbols per channel use, at most 1.
    snr, snr_db, name
        The mean SNR per receive antenna, linear or in dB; and a label.

    Raises
    ------
    MEError
        If an argument is out of range.

    Examples
    --------
    >>> me.ostbc(n_tx=2, n_rx=2).mean()
    2.0
    """
    n_tx, n_rx = arguments.whole("n_tx", n_tx), arguments.whole("n_rx", n_rx)
    if not 0 < arguments.real("code_rate", code_rate) <= 1:
        raise MEError(f"code_rate must be above 0 and at most 1, got {code_rate}")
    law = Erlang(n_tx * n_rx, float(code_rate) * n_tx / arguments.mean_snr(snr, snr_db))
    return branch(law, name, f"OSTBC {n_tx} tx, {n_rx} rx")


def zero_forcing(
    *,
    n_tx: int,
    n_rx: int,
    snr: float | None = None,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """One stream after a zero-forcing receiver; `snr` is the mean per stream and antenna.

    The transform is (1 + s·snr)^-(n_rx - n_tx + 1).

    Parameters
    ----------
    n_tx, n_rx
        The numbers of transmit and receive antennas.
    snr, snr_db, name
        The mean SNR per stream and antenna, linear or in dB; and a label.

    Raises
    ------
    MEError
        If `n_rx` is below `n_tx`.

    Examples
    --------
    >>> round(me.zero_forcing(n_tx=2, n_rx=4, snr=2).laplace(0.5), 9)
    0.125
    """
    n_tx, n_rx = arguments.whole("n_tx", n_tx), arguments.whole("n_rx", n_rx)
    if n_rx < n_tx:
        raise MEError(f"zero forcing needs n_rx ≥ n_tx, got n_rx={n_rx} and n_tx={n_tx}")
    law = Erlang(n_rx - n_tx + 1, 1 / arguments.mean_snr(snr, snr_db))
    return branch(law, name, f"zero forcing {n_tx} tx, {n_rx} rx")


def eigenmode(
    *,
    n_tx: int,
    n_rx: int,
    k: int = 1,
    snr: float | None = None,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """`snr` times the `k`-th largest eigenvalue of HᴴH, where H has iid entries of unit power.

    k = 1 is beamforming at both ends. It is ME, with the diversity order
    (n_tx - k + 1)(n_rx - k + 1). Each call is a new matrix, so two modes are independent; if
    they have one shape and unlike `k`, they give an `AmbiguityWarning` where they meet.

    Parameters
    ----------
    n_tx, n_rx
        The numbers of transmit and receive antennas.
    k
        The rank, where 1 is the strongest.
    snr, snr_db, name
        The factor on the eigenvalue, linear or in dB; and a label.

    Raises
    ------
    LimitError
        Past 128 antenna pairs or 8 modes.

    Examples
    --------
    >>> me.eigenmode(n_tx=2, n_rx=2).mean()
    3.5
    """
    n_tx, n_rx = arguments.whole("n_tx", n_tx), arguments.whole("n_rx", n_rx)
    small, large = sorted([n_tx, n_rx])
    k = arguments.whole("k", k)
    if k > small:
        raise MEError(f"k must be at most the smaller of n_tx and n_rx, which is {small}; got {k}")
    if small > 1 and (small > _MAX_MODES or small * large > _MAX_ANTENNA_PAIRS):
        raise LimitError(
            "For so large an array, fit() the eigenvalues of drawn matrices: n_tx·n_rx must be at "
            f"most {_MAX_ANTENNA_PAIRS}, and the smaller at most {_MAX_MODES}; got {n_tx} and "
            f"{n_rx}"
        )
    law = eigenvalue(small, large, k) if small > 1 else Erlang(large, rate=1.0)
    leaf = Leaf(
        law=law.scaled(arguments.mean_snr(snr, snr_db)),
        name=checked_name(name),
        model=f"eigenmode {k} of {n_tx} tx, {n_rx} rx",
        transform=eigenvalue_transform(small, large, k) if small > 1 else None,
        mode=Eigenmode(n_tx, n_rx, k),
    )
    return Channel(leaf)


def correlated_mrc(
    covariance: ArrayLike,
    *,
    tol: float | None = None,
    snr: float | None = None,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """MRC of Rayleigh branches whose complex gains have this covariance, times `snr` if given.

    The diagonal holds the branches' mean SNRs. The sum is that of independent branches with the
    eigenvalues as means; those that are zero to within rounding drop out. For rounded digits,
    `tol` is the error in each correlation coefficient that is accepted and repaired.

    Parameters
    ----------
    covariance
        A square matrix of linear powers, real or complex.
    tol
        The rounding of each correlation coefficient.
    snr, snr_db, name
        A factor on the covariance, linear or in dB; and a label.

    Raises
    ------
    MEError
        If it is not Hermitian and positive semidefinite.

    Examples
    --------
    >>> me.diversity_order(me.correlated_mrc([[1, 1], [1, 1]]))
    1
    """
    matrix = checked_covariance(covariance)
    powers = independent_powers(matrix, Precision.of(tol, covariance))
    means = powers * arguments.mean_snr(snr, snr_db)
    return branch(chain(1 / means), name, f"MRC of {len(matrix)} correlated Rayleigh")

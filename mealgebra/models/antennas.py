"""Effective channels of multi-antenna links in Rayleigh fading."""

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.arguments import Precision, tol_advice
from mealgebra.errors import LimitError, MEError
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.nodes import Eigenmode
from mealgebra.models.leaves import branch, checked_name
from mealgebra.triples.erlang import Erlang
from mealgebra.triples.triple import DEFAULT_MAX_ORDER, chain
from mealgebra.triples.wishart import eigenvalue, eigenvalue_transform

MAX_MODES, MAX_MODE_PAIRS = 8, 128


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
    small, large = sorted([arguments.whole("n_tx", n_tx), arguments.whole("n_rx", n_rx)])
    if (k := arguments.whole("k", k)) > small:
        raise MEError(f"k must be at most the smaller of n_tx and n_rx, which is {small}; got {k}")
    if small > 1 and (small > MAX_MODES or small * large > MAX_MODE_PAIRS):
        raise LimitError(
            "For so large an array, fit() the eigenvalues of drawn matrices: n_tx·n_rx must be at "
            f"most {MAX_MODE_PAIRS}, and the smaller at most {MAX_MODES}; got {n_tx} and {n_rx}"
        )
    law = eigenvalue(small, large, k) if small > 1 else Erlang(large, 1.0)
    model = f"eigenmode {k} of {int(n_tx)} tx, {int(n_rx)} rx"
    exact = eigenvalue_transform(small, large, k) if small > 1 else None
    law = law.scaled(arguments.mean_snr(snr, snr_db))
    mode = Eigenmode(int(n_tx), int(n_rx), k)
    return Channel(Leaf(law=law, name=checked_name(name), model=model, transform=exact, mode=mode))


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
    if (rows := arguments.row_count(covariance)) > DEFAULT_MAX_ORDER:
        raise LimitError(f"covariance has {rows} rows, above the limit of {DEFAULT_MAX_ORDER}")
    matrix = np.atleast_2d(arguments.number_array("covariance", covariance, allow_complex=True))
    size = len(matrix)
    if matrix.shape != (size, size) or not np.isfinite(matrix).all() or not matrix.any():
        raise MEError(
            f"covariance must be square, finite and not zero; its shape is {matrix.shape}"
        )
    powers = abs(matrix.diagonal())
    scale = np.sqrt(np.where(powers > 0, powers, powers.max() or 1))
    correlation = matrix / np.outer(scale, scale)
    precision, skew = Precision.of(tol, covariance), abs(correlation - correlation.conj().T)
    if skew.max() > precision.allowance(1e-10, 16):
        i, j = np.unravel_index(skew.argmax(), skew.shape)
        raise MEError(
            f"covariance must be symmetric (Hermitian if complex), but entry [{i}, {j}] is off "
            f"from its mirror image by {abs(matrix[i, j] - matrix[j, i].conj()):.3g}"
            f"{tol_advice(skew.max()) or '; check its entries'}"
        )
    strengths, modes = np.linalg.eigh((correlation + correlation.conj().T) / 2)
    # Errors of one size in all entries move an eigenvalue by up to `size` times that.
    if strengths[0] < -max(1e-10 * abs(strengths).max(), size * precision.allowance()):
        raise MEError(
            "covariance must be positive semidefinite, but it has the eigenvalue "
            f"{np.linalg.eigvalsh(matrix)[0]:.3g}"
            f"{tol_advice(-strengths[0] / size) or '; check the correlations'}"
        )
    # Rank is judged on the correlation, so that a weak branch is not taken for rounding noise.
    stored = precision.rounding * np.linalg.norm(correlation)
    noise = max(4 * size * np.finfo(float).eps * strengths[-1], stored, -2 * strengths[0])
    real = strengths > noise
    root = modes[:, real] * np.sqrt(strengths[real])
    lengths = np.where(powers > 0, np.linalg.norm(root, axis=1), np.inf)  # each keeps its mean
    root = ((scale / lengths)[:, None] * root)[np.argsort(-scale)]
    means = np.linalg.svd(root, compute_uv=False) ** 2 * arguments.mean_snr(snr, snr_db)
    return branch(chain(1 / means), name, f"MRC of {size} correlated Rayleigh")

"""Each modulation's error rates on a Gaussian channel, as sums of Craig's integrals."""

import functools
import math
import re

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array, describe
from mealgebra.errors import MEError

MAX_LEVELS = 256  # points on the circle, or levels on one axis

_ACCEPTED = (
    "'bpsk', 'dbpsk', 'bfsk', 'ncfsk', 'qpsk', M-PSK or M-PAM with M a power of 2 up to "
    f"{MAX_LEVELS} ('8psk', '4pam'), or square M-QAM with M a power of 4 up to {MAX_LEVELS**2} "
    "('16qam')"
)


@attrs.frozen
class Term:
    """weight/π times the integral of exp(-exponent·z / sin²θ) from θ = 0 to `angle`.

    An angle of π/2 gives weight·Q(√(2·exponent·z)). Without an angle the term is
    weight·exp(-exponent·z).
    """

    weight: float
    exponent: float
    angle: float | None = math.pi / 2

    def at(self, z: Array) -> Array:
        """The term's value at these SNRs."""
        if self.angle is None:
            return np.asarray(self.weight * np.exp(-self.exponent * z))
        h = np.sqrt(2 * self.exponent * z)
        tail = scipy.special.ndtr(-h)
        if self.angle in (math.pi / 2, math.pi / 4):
            return np.asarray(self.weight * (tail if self.angle > 1 else tail * tail))
        return np.asarray(
            self.weight * (tail - 2 * scipy.special.owens_t(h, 1 / math.tan(self.angle)))
        )


_BINARY = {
    "bpsk": Term(1, 1),
    "bfsk": Term(1, 0.5),
    "dbpsk": Term(0.5, 1, None),
    "ncfsk": Term(0.5, 0.5, None),
}
_SYNONYMS = {"qpsk": "4qam", "4psk": "4qam", "2psk": "bpsk", "2fsk": "bfsk", "2ncfsk": "ncfsk"}
_SYNONYMS |= {"dpsk": "dbpsk", "2dpsk": "dbpsk"}


def error_terms(modulation: str, *, per_bit: bool) -> tuple[Term, ...]:
    """The bit or the symbol error rate at SNR z per symbol. Bits are Gray-coded."""
    if not isinstance(modulation, str):
        raise TypeError(f"modulation must be a name: {_ACCEPTED}; got {describe(modulation)}")
    name = re.sub(r"[-_ ]", "", modulation.lower())
    name = re.sub(r"^([a-z]+)([0-9]+)$", r"\2\1", name)  # "qam16" is "16qam"
    name = _SYNONYMS.get(name, name)
    if name in _BINARY:
        return (_BINARY[name],)
    if match := re.fullmatch(r"([0-9]{1,5})(psk|pam|qam)", name):
        size, family = int(match[1]), match[2]
        levels = math.isqrt(size) if family == "qam" else size
        if 2 <= levels <= MAX_LEVELS and size.bit_count() == 1 and size in (levels, levels**2):
            if family == "psk":
                return _psk(size, per_bit)
            return _amplitudes(levels, 2 if family == "qam" else 1, per_bit)
    raise MEError(f"modulation must be {_ACCEPTED}; got {modulation!r}")


@functools.cache
def _amplitudes(levels: int, axes: int, per_bit: bool) -> tuple[Term, ...]:
    """PAM on one axis, or on two for QAM."""
    exponent = 3 / (levels**2 - 1) / axes
    inner = 1 - 1 / levels
    if not per_bit:
        corners = [Term(-4 * inner**2, exponent, math.pi / 4)] if axes == 2 else []
        return Term(2 * axes * inner, exponent), *corners
    # Noise that crosses the j-th boundary to one side changes the count of wrong bits.
    flips = _flips(levels)
    changes = [(flips.diagonal(j) - flips.diagonal(j - 1)[:-1]).sum() for j in range(1, levels)]
    share = 2 / levels / math.log2(levels)
    return tuple(Term(share * n, exponent * (2 * j + 1) ** 2) for j, n in enumerate(changes) if n)


@functools.cache
def _psk(size: int, per_bit: bool) -> tuple[Term, ...]:
    """A term for each sector boundary ψ: the chance that the phase is off by more than ψ."""
    points, flips = np.arange(size), _flips(size)
    wrong = [flips[points, (points + j) % size].mean() for j in range(size // 2 + 1)]
    changes = np.diff(wrong) / math.log2(size) if per_bit else [1.0]
    boundaries = (2 * np.arange(len(changes)) + 1) * math.pi / size
    return tuple(
        Term(float(change), math.sin(psi) ** 2, math.pi - psi)
        for change, psi in zip(changes, boundaries, strict=True)
        if change
    )


def _flips(size: int) -> Array:
    """The number of bits in which the Gray codes of two symbols differ."""
    gray = np.arange(size) ^ (np.arange(size) >> 1)
    return np.asarray(np.bitwise_count(gray[:, None] ^ gray).astype(int))

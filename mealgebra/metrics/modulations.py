"""Each modulation's error rates on a Gaussian channel, as a sum of terms."""

import functools
import math
import re

import numpy as np

from mealgebra.arguments import Array, describe
from mealgebra.errors import MEError
from mealgebra.metrics.error_terms import Craig, Differential, Exponential, Orthogonal, Term

MAX_LEVELS = 256  # points on the circle, or levels on one axis

_ACCEPTED = (
    "'bpsk', 'dbpsk', 'bfsk', 'ncfsk', 'qpsk', 'ook', 'msk', M-PSK, M-DPSK, M-PAM or non-coherent "
    f"M-FSK with M a power of 2 up to {MAX_LEVELS} ('8psk', '8dpsk', '4pam', '4ncfsk'), or M-QAM "
    f"with M a power of 2 from 4 to {MAX_LEVELS**2} ('16qam', '32qam')"
)

_BINARY: dict[str, Term] = {
    "bpsk": Craig(1, 1),
    "bfsk": Craig(1, 0.5),
    "dbpsk": Exponential(0.5, 1),
    "ncfsk": Exponential(0.5, 0.5),
}
_SYNONYMS = {"qpsk": "4qam", "4psk": "4qam", "2psk": "bpsk", "2fsk": "bfsk", "2ncfsk": "ncfsk"}
_SYNONYMS |= {"dpsk": "dbpsk", "2dpsk": "dbpsk", "dqpsk": "4dpsk"}
_SYNONYMS |= {"msk": "bpsk", "ook": "bfsk"}  # other signals, at the same distance


def error_terms(modulation: str, *, per_bit: bool) -> tuple[Term, ...]:
    """The bit or the symbol error rate at SNR z per symbol. Bits are Gray-coded."""
    if not isinstance(modulation, str):
        raise TypeError(f"modulation must be a name: {_ACCEPTED}; got {describe(modulation)}")
    name = re.sub(r"[-_ ]", "", modulation.lower())
    name = re.sub(r"^([a-z]+)([0-9]+)$", r"\2\1", name)  # "qam16" is "16qam"
    name = _SYNONYMS.get(name, name)
    if name in _BINARY:
        return (_BINARY[name],)
    match = re.fullmatch(r"([1-9][0-9]{0,4})(psk|dpsk|ncfsk|pam|qam)", name)
    size, family = (int(match[1]), match[2]) if match else (0, "")
    least, most = (4, MAX_LEVELS**2) if family == "qam" else (2, MAX_LEVELS)
    if not (least <= size <= most and size.bit_count() == 1):
        raise MEError(f"modulation must be {_ACCEPTED}; got {modulation!r}")
    if family == "ncfsk":
        return (Orthogonal(size / 2 / (size - 1) if per_bit else 1, size),)
    if family.endswith("psk"):
        return _phases(size, family == "dpsk", per_bit)
    rows = 2 ** ((size.bit_length() - 1) // 2) if family == "qam" else 1
    return _grid(size // rows, rows, per_bit)


@functools.cache
def _grid(columns: int, rows: int, per_bit: bool) -> tuple[Term, ...]:
    """Equally spaced points: PAM on each axis."""
    exponent = 3 / (columns**2 + rows**2 - 2)
    if not per_bit:
        a, b = 1 - 1 / columns, 1 - 1 / rows
        return Craig(2 * (a + b), exponent), *[Craig(-4 * a * b, exponent, math.pi / 4)] * (
            rows > 1
        )
    # Noise that crosses the j-th boundary to one side changes the count of wrong bits.
    changes = np.zeros(columns - 1)
    for levels in (columns, rows):
        flips = _flips(levels)
        for j in range(1, levels):
            changes[j - 1] += (flips.diagonal(j) - flips.diagonal(j - 1)[:-1]).sum() / levels
    weights = (2 * changes / math.log2(columns * rows)).tolist()
    return tuple(Craig(w, exponent * (2 * j + 1) ** 2) for j, w in enumerate(weights) if w)


@functools.cache
def _phases(size: int, differential: bool, per_bit: bool) -> tuple[Term, ...]:
    """A term for each sector boundary ψ: the chance that the phase is off by more than ψ."""
    points, flips = np.arange(size), _flips(size)
    wrong = [flips[points, (points + j) % size].mean() for j in range(size // 2 + 1)]
    changes = (np.diff(wrong) / math.log2(size)).tolist() if per_bit else [1.0]
    boundaries = (2 * np.arange(len(changes)) + 1) * math.pi / size
    return tuple(
        Differential(change, psi)
        if differential
        else Craig(change, math.sin(psi) ** 2, math.pi - psi)
        for change, psi in zip(changes, boundaries.tolist(), strict=True)
        if change
    )


def _flips(size: int) -> Array:
    """The number of bits in which the Gray codes of two symbols differ."""
    gray = np.arange(size) ^ (np.arange(size) >> 1)
    return np.asarray(np.bitwise_count(gray[:, None] ^ gray).astype(int))

"""Gray-coded square QAM, and the OQAM staggering. Each real dimension has unit mean power."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._checks import finite, plain
from .._errors import InputError

_ORDERS = (4, 16, 64, 256, 1024, 4096)


def pam_levels(order: int) -> tuple[int, float]:
    """The bits in one real dimension, and half the distance between its levels."""
    if np.ndim(order) or (order := plain(order)) not in _ORDERS:
        raise InputError(f"the QAM order must be one of {', '.join(map(str, _ORDERS))}; not {order!r}")
    return order.bit_length() // 2, (3 / (order - 1)) ** 0.5


def bits_to_qam(bits: ArrayLike, order: int = 16) -> Array:
    """Bits ``(..., n·log2(order))`` to complex symbols ``(..., n)`` of mean power 2."""
    width, unit = pam_levels(order)
    bits = np.atleast_1d(bits)
    if bits.shape[-1] % (2 * width) or not ((bits == 0) | (bits == 1)).all():
        raise InputError(f"{order}-QAM takes zeros and ones in groups of {2 * width}; the bits have shape {bits.shape}")
    binary = np.bitwise_xor.accumulate(bits.astype(np.uint8).reshape(*bits.shape[:-1], -1, width), axis=-1)
    level = binary @ 2 ** np.arange(width)[::-1]
    return oqam_to_qam(unit * (2 * level - (2**width - 1)))


def qam_to_bits(symbols: ArrayLike, order: int = 16) -> Array:
    """Decide each complex symbol ``(..., n)`` for the nearest point, and return its bits ``(..., n·log2(order))``."""
    gray, width = gray_labels(qam_to_oqam(symbols), order), pam_levels(order)[0]
    bits = (gray[..., None] >> np.arange(width, dtype=np.uint8)[::-1]) & 1
    return bits.reshape(*gray.shape[:-1], -1)


def gray_labels(s: Array, order: int) -> Array:
    """Decide each real symbol for the nearest level, and return its bits as one byte."""
    width, unit = pam_levels(order)
    scaled = s / (2 * unit)
    scaled += (2**width - 1) / 2
    level = np.rint(scaled.clip(0, 2**width - 1, out=scaled), out=scaled).astype(np.uint8)
    return level ^ (level >> 1)


def qam_to_oqam(symbols: ArrayLike) -> Array:
    """Complex symbols ``(..., n)`` to real ones ``(..., 2n)``: each real part, then its imaginary part."""
    return np.array(finite("symbols", symbols), dtype=complex, order="C", ndmin=1).view(float)


def oqam_to_qam(s: ArrayLike) -> Array:
    """Real symbols ``(..., 2n)`` back to complex ones ``(..., n)``."""
    s = np.atleast_1d(finite("s", s))
    if np.iscomplexobj(s) or s.shape[-1] % 2:
        raise InputError(f"OQAM symbols are real and come in pairs on the last axis, not {s.dtype} of shape {s.shape}")
    return s[..., 0::2] + 1j * s[..., 1::2]

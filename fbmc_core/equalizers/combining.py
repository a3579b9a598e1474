"""The ZF and MMSE matrices at each frequency, from which every scheme of the paper starts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._checks import choice, plain, settle
from .._errors import InputError
from ..channel.noise import noise_power
from ..channel.taps import check_channel, check_length, frequency_response, user_gains
from ..channel.timing import check_timing, timing_of
from ..waveform.bank import FilterBank
from .equalizer import select

CRITERIA = ("zf", "mmse")
_MAX_CONDITION = 1e12  # of the Gram matrix; beyond it fewer than four digits of the inverse are right
_CACHE_VALUES = 2**14
Design = TypeVar("Design", bound=Callable[..., Any])


def timed(design: Design) -> Design:
    """Let a `design` method see its scheme with the tap that ``timing_offset="auto"`` stands for on this channel."""

    @wraps(design)
    def with_tap(self: Any, bank: FilterBank, h: ArrayLike, **context: Any) -> Any:
        if self.timing_offset == "auto":
            self = replace(self, timing_offset=timing_of("auto", h))
        return design(self, bank, h, **context)

    return cast(Design, with_tap)


@dataclass(frozen=True, kw_only=True)
class LinearScheme:
    """The options that the paper's schemes share."""

    criterion: str = "zf"
    timing_offset: int | str = 0

    def __post_init__(self) -> None:
        criterion = choice("criterion", str(self.criterion).lower(), CRITERIA)
        settle(self, criterion=criterion, timing_offset=check_timing(self.timing_offset))
        # These are checked against the bank, in `design`.
        settle(
            self, **{key: plain(getattr(self, key)) for key in ("decimation", "length", "alpha") if key in vars(self)}
        )

    @property
    def _timing(self) -> int:
        """Inside a `timed` design, "auto" has become a tap."""
        return int(self.timing_offset)

    def _regularizer(self, snr_db: float | None) -> float:
        if self.criterion == "zf":
            return 0.0
        if snr_db is None:
            raise InputError("the MMSE criterion needs the SNR: call design(bank, h, snr_db=...)")
        return noise_power(snr_db)

    def _matrices(
        self, bank: FilterBank, h: Array, snr_db: float | None, subcarrier: int | None, shift: float = 0.0
    ) -> Array:
        """The matrices `shift` subcarrier spacings above the centres, ``(subcarriers, users, antennas)``."""
        if subcarrier is None:
            response = frequency_response(h, bank.subcarriers, self._timing, shift)
            return combine(h, response, self._regularizer(snr_db))
        return self._matrices_at(h, (select(bank, subcarrier) + shift) / bank.subcarriers, snr_db)

    def _matrices_at(self, h: Array, frequencies: Array, snr_db: float | None) -> Array:
        """The matrices at a few frequencies, in cycles per sample, ``(frequencies, users, antennas)``."""
        waves = np.exp(-2j * np.pi * np.outer(np.arange(h.shape[2]) - self._timing, frequencies))
        response = (h.reshape(-1, h.shape[2]) @ waves).reshape(*h.shape[:2], -1)
        return combine(h, response.T.copy(), self._regularizer(snr_db))

    def _named(self, name: str) -> str:
        offset = self.timing_offset
        timing = ", timing auto" if offset == "auto" else f", timing {offset:+d}" if offset else ""
        return name + (", MMSE" if self.criterion == "mmse" else "") + timing


def per_subcarrier_channel(bank: FilterBank, h: ArrayLike) -> Array:
    """Check a channel for a scheme that samples it once per subcarrier."""
    return check_length(check_channel(h), bank.subcarriers, "a subcarrier count", "use subcarriers")


def combine(h: Array, response: Array, regularizer: float) -> Array:
    """(HᴴH + regularizer·I)⁻¹Hᴴ for each frequency of `h`'s `response`, ``(frequencies, users, antennas)``.

    The result takes the place of `response`.
    """
    antennas, users, _ = h.shape
    if users > antennas and regularizer == 0:
        raise InputError(
            f"ZF cannot separate {users} users with {antennas} antennas: use at least {users} antennas, or the MMSE "
            f"criterion. If the axes of shape {h.shape} are swapped, put them in the order (antennas, users, taps)."
        )
    scale = antennas * user_gains(h) + regularizer
    batch = max(1, _CACHE_VALUES // (users * antennas))
    for first in range(0, len(response), batch):
        block = response[first : first + batch]
        adjoint = block.conj()
        gram = adjoint @ block.swapaxes(1, 2) + regularizer * np.eye(users)
        try:
            inverse = np.linalg.inv(gram)
            condition = np.abs(np.einsum("kuu->ku", inverse)) * scale
        except np.linalg.LinAlgError:
            raise _rank_deficient(gram, scale) from None
        if not (condition < _MAX_CONDITION).all():
            raise _rank_deficient(gram, scale)
        np.matmul(inverse, adjoint, out=block)
    return response


def _rank_deficient(gram: Array, scale: Array) -> InputError:
    values, vectors = np.linalg.eigh(gram / np.sqrt(np.outer(scale, scale)))
    null = np.abs(vectors[np.argmin(values[:, 0]), :, 0])
    users = ", ".join(str(user) for user in np.flatnonzero(null > 0.1 * null.max()))
    return InputError(
        f"the channel is rank-deficient: at some frequency, user {users} (counting from 0) cannot be told from "
        "the others or from silence. Remove a user, add antennas, or use the MMSE criterion at a moderate SNR."
    )

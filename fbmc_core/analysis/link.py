"""The exact power of signal, interference and noise for one channel, with no waveform."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._errors import InputError
from .._progress import tracked
from ..channel.band import Band, band_of, check_active, covered, describe
from ..channel.noise import noise_powers
from ..channel.taps import check_channel
from ..equalizers.equalizer import Receiver, select
from ..equalizers.ofdm import OFDMEqualizer
from ..extensions.spreading import SpreadingEqualizer
from ..extensions.spreading_bank import split_spread_powers
from ..waveform.bank import FilterBank
from ..waveform.transmux import responses, split_powers, to_baseband
from .wideband import wideband_powers

#: The parts of a symbol estimate, as results name them.
POWERS = ("signal", "isi", "ici", "inter_user", "noise")
_MANY_SUBCARRIERS = 24
_BATCH_VALUES = 2**19  # equivalent-channel taps held at a time


@dataclass(frozen=True, eq=False)
class LinkPowers:
    """The parts of a real symbol estimate, for symbols of unit power. Each has shape ``(users,)``.

    Attributes:
        signal: The wanted symbol.
        isi: The user's other symbols on the same subcarrier.
        ici: The user's symbols on other subcarriers.
        inter_user: All symbols of all other users.
        noise_gain: The energy of the receive filter. The noise power is σz²/2 times this.
    """

    signal: Array
    isi: Array
    ici: Array
    inter_user: Array
    noise_gain: Array

    @property
    def interference(self) -> Array:
        """ISI, ICI and inter-user interference together."""
        return self.isi + self.ici + self.inter_user

    @property
    def sir_db(self) -> Array:
        """Signal over interference."""
        return self.sinr_db(np.inf)

    def noise(self, snr_db: ArrayLike) -> Array:
        """The noise power at the SNR γ. Several SNRs give the shape ``(SNRs, users)``."""
        return noise_powers(snr_db) / 2 * self.noise_gain

    def sinr_db(self, snr_db: ArrayLike) -> Array:
        """Signal over interference and noise, at the SNR γ. Several SNRs give the shape ``(SNRs, users)``."""
        if not self.signal.all():
            raise InputError(f"no signal of user {np.argmin(self.signal)} reaches the output, so it has no SINR")
        return 10 * np.log10(self.signal / (self.interference + self.noise(snr_db)))


def link_powers(
    equalizer: Receiver, h: ArrayLike, subcarrier: int | None = None, *, active: ArrayLike | None = None
) -> LinkPowers:
    """Evaluate an equalizer on a channel, exactly, for an endless stream of independent symbols.

    An average over many subcarriers takes a short cut, with a bound on its error: no SIR or SINR moves by more than
    0.001 dB, though a part far below the rest of the interference may.

    Args:
        equalizer: From any scheme. It may have been designed for another channel, such as an estimate.
        h: The true channel, ``(antennas, users, taps)``. Users beyond the equalizer's are interferers.
        subcarrier: Where to look. By default the powers are averaged over all that the equalizer was designed for.
            If `h` was read from a response with guard bands, those are left out.
        active: The subcarriers in use, if not all are. The others send nothing, and are left out of the average.
    """
    band, h, bank = band_of(h), matching_channel(h, equalizer.antennas, equalizer.users), equalizer.bank
    asked = equalizer.subcarrier if subcarrier is None else subcarrier
    rows = looked_at(bank, band, asked, active)
    sending = None if active is None else check_active(active, bank.subcarriers)
    if sending is not None and len(sending) == bank.subcarriers:
        sending = None
    total = None
    if sending is None and len(rows) >= _MANY_SUBCARRIERS:
        total = wideband_powers(equalizer, h, rows)
    return LinkPowers(*(literal_powers(equalizer, h, rows, sending) if total is None else total) / len(rows))


def literal_powers(equalizer: Receiver, h: Array, rows: Array, sending: Array | None = None) -> Array:
    """The five parts ``(5, users)``, summed over `rows`, from every tap of each subcarrier's equivalent channel."""
    bank, own = equalizer.bank, np.eye(equalizer.users, h.shape[1], dtype=bool)
    total = np.zeros((5, equalizer.users))
    for some, lags, c in _equivalent_channels(equalizer, h, rows):
        if sending is None:
            powers = _split(equalizer)(bank, lags, c).sum(axis=1)
        else:
            others = [(sending[sending != m] - m) % bank.subcarriers for m in some]
            powers = np.sum([_split(equalizer)(bank, lags, *pair) for pair in zip(c, others, strict=True)], axis=0)
        total[:3] += powers[:, own]
        total[3] += np.where(own, 0, powers.sum(axis=0)).sum(axis=1)
        total[4] += equalizer.noise_gain(some).sum(axis=0)
    return total


def symbol_gains(equalizer: Receiver | OFDMEqualizer, h: Array, rows: Array) -> Array:
    """The factor on each user's wanted symbol, ``(rows, users)``."""
    if isinstance(equalizer, OFDMEqualizer):
        return equalizer.gains(h)[rows]
    own = np.arange(equalizer.users)
    channels = _equivalent_channels(equalizer, matching_channel(h, equalizer.antennas, equalizer.users), rows)
    return np.sqrt(
        np.concatenate([_split(equalizer)(equalizer.bank, lags, c[:, own, own])[0] for _, lags, c in channels])
    )


def looked_at(bank: FilterBank, band: Band, subcarrier: int | None, active: ArrayLike | None) -> Array:
    """The one `subcarrier` if it is in use, or for None all that are."""
    rows = check_active(active, bank.subcarriers, band)
    if subcarrier is None:
        return rows
    asked = covered(band, bank.subcarriers, int(select(bank, subcarrier)[0]))
    if asked[0] not in rows:
        raise InputError(f"subcarrier {subcarrier} is not in use; the active ones are {describe(rows)}")
    return asked


def _equivalent_channels(equalizer: Receiver, h: Array, rows: Array) -> Iterator[tuple[Array, Array, Array]]:
    """A few of `rows` at a time, the lags, and the taps as each of these subcarriers sees them."""

    def seen_by(some: Array) -> tuple[Array, Array, Array]:
        lags, c = equalizer.equivalent_channel(h, some)
        return some, lags, c * np.expand_dims(to_baseband(equalizer.bank, lags, some), tuple(range(1, c.ndim - 1)))

    yield (first := seen_by(rows[:1]))
    batch = max(1, _BATCH_VALUES // first[2].size)
    for done in tracked(range(1, len(rows), batch), "exact powers"):
        yield seen_by(rows[done : done + batch])


def _split(equalizer: Receiver) -> Callable[..., Array]:
    return split_spread_powers if isinstance(equalizer, SpreadingEqualizer) else split_powers


def interference_weights(bank: FilterBank) -> tuple[Array, Array]:
    """The complex weight of each neighbouring symbol in the output at subcarrier 0, with no channel.

    The real parts are interference; the imaginary parts are what OQAM discards.

    Returns:
        The symbol offsets n, and the weights ``(subcarriers, offsets)``. Row −1 is the subcarrier below.
    """
    offsets, (real, imaginary) = responses(bank, np.array([0]), np.array([[1], [-1j]]))
    return offsets, real + 1j * imaginary


def matching_channel(h: ArrayLike, antennas: int, users: int) -> Array:
    h = check_channel(h)
    if h.shape[0] != antennas or h.shape[1] < users:
        raise InputError(f"the design is for {antennas} antennas and {users} users, but the channel is {h.shape}")
    return h

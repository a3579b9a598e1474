"""The downlink precoder that is dual to an uplink equalizer. It is not in the paper."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._checks import finite, integer
from .._errors import InputError
from ..analysis.link import LinkPowers, looked_at
from ..channel.band import check_active
from ..channel.coverage import unwrap
from ..equalizers.equalizer import Equalizer
from ..equalizers.receiver import matching_channel
from ..waveform.transmux import to_baseband
from .spreading import SpreadingEqualizer


class Precoder:
    r"""An equalizer run backwards: the same taps, before the synthesis bank.

    .. math:: x^r[l] = \sum_{u,m,n,k} E_u^{-1/2}\, \bar g_m^{r,u}[k]\, s^u_{m,n}\, j^{m+n} f_m[l - nM/2 - kD_1].

    Frequency spreading runs backwards too: spreading, the same matrix for each bin, and one inverse FFT a symbol.

    Args:
        equalizer: From any scheme but `HighRate`, designed for all subcarriers on the reciprocal uplink channel.
        active: The subcarriers in use, by default the equalizer's. The power is shared among them.

    Attributes:
        gains: 1/√E, shape ``(users,)``. It gives each user's stream the power 2·Ps, summed over the antennas,
            which is what that user sends in the uplink. User u receives its symbols scaled by about ``gains[u]``.
        delay: The samples by which precoder and channel delay the signal; users start demodulating there.
    """

    def __init__(self, equalizer: Equalizer | SpreadingEqualizer, active: ArrayLike | None = None) -> None:
        if not hasattr(equalizer, "backwards"):
            raise InputError(
                "a precoder is made from a low-rate Equalizer or a SpreadingEqualizer, "
                f"not from a {type(equalizer).__name__}"
            )
        self._equalizer, self.bank, self.delay = equalizer, equalizer.bank, equalizer.delay
        self.spacing = getattr(equalizer, "spacing", self.bank.subcarriers // 2)
        self.active = equalizer.active if active is None else active
        energy = equalizer.noise_gain(check_active(self.active, self.bank.subcarriers)).mean(axis=0)
        if not energy.all():
            raise InputError(f"the equalizer of user {np.argmin(energy)} is all zero, so it cannot carry any power")
        self.gains: Array = energy**-0.5
        self.coefficients: Array = (equalizer.coefficients.swapaxes(1, -1) * self.gains).swapaxes(1, -1)

    def transmit(self, s: ArrayLike) -> Array:
        """Real symbols ``(users, subcarriers, symbols)`` to the antenna signals ``(antennas, samples)``."""
        s = finite("s", s)
        size, users = self.bank.subcarriers, len(self.gains)
        if s.ndim != 3 or s.shape[:2] != (users, size) or s.size == 0 or np.iscomplexobj(s):
            raise InputError(f"s must be real, of shape ({users} users, {size} subcarriers, symbols), not {s.shape}")
        phased = s * self.bank.phases(s.shape[2]) * self.gains[:, None, None]
        return self._equalizer.backwards(phased.swapaxes(0, 1))

    def adjoint(self) -> Equalizer | SpreadingEqualizer:
        """The equalizer whose `receive` is the adjoint of `transmit`: conjugate taps, in reverse order."""
        return self._equalizer.adjoint(self.gains)


def downlink_powers(precoder: Precoder, h: ArrayLike, subcarrier: int) -> LinkPowers:
    """As `link_powers`, for the downlink, where each user only demodulates.

    Args:
        precoder: The base station's precoder.
        h: The reciprocal uplink channel, ``(antennas, users, taps)``.
        subcarrier: Where the users look.
    """
    bank, adjoint = precoder.bank, precoder.adjoint()
    h, coverage = unwrap(h)
    coverage = coverage.narrowed(precoder.active, bank.subcarriers)
    (m,) = looked_at(bank, coverage, integer("subcarrier", subcarrier, 0))
    h = matching_channel(adjoint, h)
    half, taps = bank.subcarriers // 2, h.shape[2]
    # The weight of every sent symbol in one estimate: the user's pulse, sent back through channel and precoder.
    n = 2 * bank.overlap + (abs(precoder.delay) + taps + adjoint.delay) // half + 2
    start = n * half + precoder.delay
    pulse = bank.pulse * to_baseband(bank, -np.arange(bank.pulse.size), m) * 1j ** ((m + n) % 4)
    echoes = np.zeros((taps, bank.samples(2 * n + 1)), complex)
    for lag, echo in enumerate(echoes):
        echo[start - lag : start - lag + pulse.size] = pulse
    in_use = np.isin(np.arange(bank.subcarriers), check_active(coverage.active(bank.subcarriers), bank.subcarriers))
    parts = np.ones((5, adjoint.users))
    for u in range(adjoint.users):
        power = adjoint.receive(h[:, u].conj() @ echoes, 2 * n + 1) ** 2 * in_use[:, None]
        isi, ici = np.delete(power[u, m], n).sum(), np.delete(power[u], m, axis=0).sum()
        parts[:4, u] = power[u, m, n], isi, ici, np.delete(power, u, axis=0).sum()
    return LinkPowers(*parts)

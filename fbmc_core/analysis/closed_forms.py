"""What can be predicted without drawing a channel."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._checks import choice, integer
from .._errors import InputError
from ..channel.noise import noise_powers
from ..channel.profiles import Profile, ProfileLike, load_profile, load_profiles
from ..channel.timing import check_timing, timing_of
from ..waveform.bank import FilterBank, select
from ..waveform.transmux import form as quadratic_form
from ..waveform.transmux import split_powers, to_baseband
from .error_statistics import FORMS, error_statistics


def sir_bound_db(bank: FilterBank) -> float:
    """The bank's own SIR, with no channel at all: the paper's upper bound. Some equalizers pass it a little."""
    return single_tap_ceiling_db(bank, Profile(np.ones(1)))


def single_tap_ceiling_db(
    bank: FilterBank, profile: ProfileLike, timing_offset: int | str = 0, *, sample_rate: float | str | None = None
) -> float:
    """The SIR of single-tap equalization with infinitely many antennas, where the profile acts as the channel."""
    power = load_profile(profile, sample_rate).power
    lags = np.arange(len(power)) - timing_of(check_timing(timing_offset), np.sqrt(power)[None, None])
    signal, isi, ici = split_powers(bank, lags, power)
    return float(10 * np.log10(signal / (isi + ici)))


def error_power(
    bank: FilterBank,
    profile: ProfileLike,
    antennas: int,
    subcarrier: int,
    form: str = "exact",
    *,
    sample_rate: float | str | None = None,
) -> Array:
    """The mean power that Stage 1's error adds to the signal, the ISI and the ICI of one user under ZF.

    This is the trace term of the paper's average power, with the statistics from `error_statistics`.
    """
    covariance, pseudo = error_statistics(profile, bank.subcarriers, antennas, form=form, sample_rate=sample_rate)
    l = np.arange(len(covariance))
    l = l[(l < len(l) - bank.subcarriers) | (l >= bank.subcarriers)]  # elsewhere the error is zero
    if l.size == 0:
        return np.zeros(3)
    lags = l - bank.subcarriers // 2
    shift = to_baseband(bank, lags, select(bank, subcarrier)[0])
    powers = []
    for rows in quadratic_form(bank, tuple(lags.tolist())):
        # Each weight is Re(z·ψ), and Re(x)² = (|x|² + Re x²)/2.
        z = rows.view(complex).conj() * shift
        powers.append(np.sum((z @ covariance[np.ix_(l, l)]) * z.conj() + (z @ pseudo[np.ix_(l, l)]) * z).real / 2)
    return np.array(powers)


def predicted_sinr_db(
    bank: FilterBank,
    profiles: ProfileLike | Iterable[ProfileLike],
    antennas: int,
    snr_db: ArrayLike,
    *,
    subcarrier: int = 0,
    form: str = "exact",
    sample_rate: float | str | None = None,
) -> Array:
    """The paper's average SINR of the high-rate ZF equalizer (Lg = M, α = 1) in Rayleigh fading, shape ``(users,)``.

    The noise is σz²/(2·Nr) as ``"printed"``, and σz²/(2(Nr − Nt)) in the ``"exact"`` form. Stage 1's error is
    included for one user. For several users no formula for it is known and it is left out, which is safe
    from about twice as many antennas as users. Several SNRs give the shape ``(SNRs, users)``.
    """
    users = load_profiles(profiles, sample_rate)
    if (antennas := integer("antennas", antennas)) <= len(users):
        raise InputError(f"the mean noise of ZF is finite only with more antennas than users ({len(users)})")
    spare = antennas - len(users) if choice("form", form, FORMS) == "exact" else antennas
    powers = split_powers(bank, np.array([0]), np.ones(1))
    if len(users) == 1:
        powers = powers + error_power(bank, users[0], antennas, subcarrier, form)
    disturbance = powers[1] + powers[2] + noise_powers(snr_db) / (2 * spare)
    if (disturbance <= 0).any():
        raise InputError(f"the {form} statistics give a negative interference power here, and so no SINR")
    return np.repeat(10 * np.log10(powers[0] / disturbance), len(users), axis=-1)

"""The options that schemes share, and the checks of what a design is given."""

from __future__ import annotations

from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from .._arrays import Array, fits_memory
from .._checks import choice, integer, plain, settle
from .._errors import InputError
from ..channel.coverage import Coverage, unwrap, warn_if_empty
from ..channel.noise import noise_power
from ..channel.taps import check_channel, check_length
from ..channel.timing import check_timing, timing_of
from ..waveform.bank import FilterBank, frame_step, select

CRITERIA = ("zf", "mmse")
WINDOWS = ("centred", "causal")
MAX_TAPS = 256


@dataclass(frozen=True, eq=False)
class DesignInput:
    """The arguments of a design, checked.

    Attributes:
        h: The channel that the receiver knows, ``(antennas, users, taps)``.
        coverage: Where it is known, and which subcarriers are in use.
        timing: The tap of `h` that counts as time 0.
        regularizer: λ, which is 0 for ZF and 1/γ for MMSE.
        subcarrier: The one subcarrier to design for, or None for all.
    """

    bank: FilterBank
    h: Array
    coverage: Coverage
    timing: int
    regularizer: float
    subcarrier: int | None

    @classmethod
    def checked(
        cls,
        bank: FilterBank,
        h: ArrayLike,
        timing_offset: int | str,
        regularizer: float,
        subcarrier: int | None,
        active: ArrayLike | None,
    ) -> DesignInput:
        """Without `active`, the subcarriers in use are those that `h` remembers, or else all."""
        h, remembered = unwrap(h)
        h = check_channel(h)
        coverage = remembered.narrowed(active, bank.subcarriers)
        if coverage.band is None and active is None:
            warn_if_empty(h, bank.subcarriers)
        select(bank, subcarrier)
        return cls(bank, h, coverage, timing_of(timing_offset, h, coverage.band), regularizer, plain(subcarrier))

    @property
    def subcarriers(self) -> Array:
        """The indices of those to design for."""
        return select(self.bank, self.subcarrier)

    @property
    def active(self) -> Array | None:
        return self.coverage.active(self.bank.subcarriers)

    def no_longer_than(self, limit: int, what: str, remedy: str) -> DesignInput:
        return replace(self, h=check_length(self.h, limit, what, remedy))

    def no_longer_than_bank(self) -> DesignInput:
        """For a scheme that samples the channel once for each subcarrier."""
        return self.no_longer_than(self.bank.subcarriers, "a subcarrier count", "use subcarriers")

    def check_room(self, taps: int) -> None:
        fits_memory("an equalizer", (len(self.subcarriers), *self.h.shape[:2], taps))


@dataclass(frozen=True, kw_only=True)
class LinearScheme:
    """A scheme that starts from the ZF or MMSE matrices."""

    criterion: str = "zf"
    timing_offset: int | str = 0

    def __post_init__(self) -> None:
        criterion = choice("criterion", str(self.criterion).lower(), CRITERIA)
        settle(self, criterion=criterion, timing_offset=check_timing(self.timing_offset))
        for name in vars(self).keys() & {"decimation", "length", "alpha"}:  # `design` checks them against the bank
            settle(self, **{name: plain(getattr(self, name))})

    def _design_input(
        self, bank: FilterBank, h: ArrayLike, snr_db: float | None, subcarrier: int | None, active: ArrayLike | None
    ) -> DesignInput:
        regularizer = 0.0
        if self.criterion == "mmse":
            if snr_db is None:
                raise InputError("the MMSE criterion needs the SNR: call design(bank, h, snr_db=...)")
            regularizer = noise_power(snr_db)
        return DesignInput.checked(bank, h, self.timing_offset, regularizer, subcarrier, active)

    def _named(self, name: str) -> str:
        offset = self.timing_offset
        timing = ", timing auto" if offset == "auto" else f", timing {offset:+d}" if offset else ""
        return name + (", MMSE" if self.criterion == "mmse" else "") + timing


@dataclass(frozen=True)
class TappedScheme(LinearScheme):
    """A scheme with a chosen number of low-rate taps."""

    taps: int = 5

    def __post_init__(self) -> None:
        super().__post_init__()
        settle(self, taps=integer("taps", self.taps, 1, MAX_TAPS))


def with_taps(name: str, taps: int) -> str:
    return f"{name}, {taps} tap{'s' if taps > 1 else ''}"


def tap_spacing(bank: FilterBank, decimation: int | None) -> int:
    if decimation is None and bank.subcarriers % 4:
        raise InputError(
            f"the default decimation M/4 does not fit {bank.subcarriers} subcarriers; "
            f"give a divisor of M/2 = {bank.subcarriers // 2}"
        )
    return frame_step(bank, bank.subcarriers // 4 if decimation is None else decimation)

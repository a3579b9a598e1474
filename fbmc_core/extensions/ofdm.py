"""CP-OFDM as a scheme: the paper's benchmark, and two receivers that do with less of a prefix."""

from __future__ import annotations

from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from .._checks import choice, integer, plain, settle
from .._errors import InputError
from ..channel.taps import check_channel, trimmed, user_gains
from ..channel.timing import strongest_stretch, tap_powers
from ..equalizers.baselines import SingleTap
from ..equalizers.ofdm import OFDMEqualizer, OFDMReceiver
from ..equalizers.options import CRITERIA, DesignInput
from ..equalizers.stage1 import HighRate
from ..waveform.bank import FilterBank
from .ofdm_receivers import BehindStage1, rejecting_combiner


@dataclass(frozen=True)
class CPOFDM:
    r"""CP-OFDM, for `Frame` and `sweep_mse`. By default it is the paper's benchmark: one ZF matrix a subcarrier.

    It sends the same QAM symbols with the same power per sample as FBMC. The prefix's energy is not charged.

    Two receivers allow for a prefix that is too short. *Interference rejection* (IRC) keeps one matrix a subcarrier.
    Let tap l miss the prefix by :math:`\Delta_l` samples, and :math:`h_{u,l} = h_u[l] e^{-j2\pi ml/M}`. It is the
    unbiased MMSE combiner for the wanted response μ and the covariance K,

    .. math:: \mu_u = \sum_l h_{u,l} \Big(1 - \frac{|\Delta_l|}{M}\Big), \qquad
        K = 2 P_s \sum_{u,l,l'} h_{u,l}\, h_{u,l'}^H \Big(1 - \frac{|\Delta_l - \Delta_{l'}|}{M}\Big) + \sigma_z^2 I.

    With an `equalizer`, the paper's Stage 1 leaves each user a pure delay before the DFT, so no prefix is needed.
    Aminjavaheri et al. (arXiv:1608.05997) removed the prefix in massive MIMO before, by time reversal and ZF.

    With a preamble, both get pilots that are made like FBMC's, and stay nearly orthogonal beyond the prefix. They
    estimate the channel from all samples, the prefixes and the overlap with the data included.

    Args:
        prefix: The cyclic prefix in samples. Under ZF or MMSE, there is a warning if it does not cover the channel.
        criterion: ``"zf"``, ``"mmse"`` or ``"irc"``.
        synchronised: Time the receiver so that the prefix covers the strongest taps, and not the first ones. Behind
            an `equalizer`, half of the prefix then covers what comes early, and half what comes late.
        equalizer: A `HighRate`, which takes the place of the matrices and has its own criterion.

    Example:
        5G's prefix is too short for the paper's channels, unless the receiver allows for it.

        >>> schemes = [fb.CPOFDM(46), fb.CPOFDM(18, "irc"), fb.CPOFDM(0, equalizer=fb.HighRate())]
        >>> results = fb.sweep_mse(schemes, antennas=64, snr_db=20, symbols=16, trials=2)
        >>> print(results.mse_db.values.ravel().round())
        [-40. -39. -40.]
    """

    prefix: int = 64
    criterion: str = "zf"
    synchronised: bool = False
    equalizer: HighRate | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        criterion = choice("criterion", str(self.criterion).lower(), (*CRITERIA, "irc"))
        settle(self, prefix=plain(self.prefix), criterion=criterion)
        if self.equalizer is None:
            return
        if not isinstance(self.equalizer, HighRate):
            raise InputError(f"OFDM's equalizer works before the DFT, so it is a HighRate(); not {self.equalizer!r}")
        if criterion != "zf":
            raise InputError(
                f"an equalizer takes the place of the criterion {criterion!r}, so give only one; "
                "for MMSE, use equalizer=HighRate(criterion='mmse')"
            )

    @property
    def label(self) -> str:
        """The name in results and legends."""
        if self.equalizer is not None:
            return f"CP-OFDM, {self.equalizer.label}"
        return "CP-OFDM, IRC" if self.criterion == "irc" else "CP-OFDM"

    @property
    def cyclic_prefix(self) -> int:
        return self.prefix

    @property
    def beyond_prefix(self) -> bool:
        return self.criterion == "irc" or self.equalizer is not None

    def design(
        self, bank: FilterBank, h: ArrayLike, *, snr_db: float | None = None, active: ArrayLike | None = None
    ) -> OFDMReceiver:
        """Design for the channel ``(antennas, users, taps)``."""
        prefix, delay, taps = integer("prefix", self.prefix, 0, bank.subcarriers), 0, check_channel(h)
        if self.equalizer is not None:
            stage1 = self.equalizer.design(bank, h, snr_db=snr_db, active=active)
            return BehindStage1(stage1, prefix, advance=prefix // 2 if self.synchronised else 0)
        if self.synchronised:
            user_gains(taps)  # it refuses a user with no power to share out
            delay, _ = strongest_stretch(tap_powers(taps), prefix + 1)
        if self.criterion == "irc":
            given = DesignInput.checked(bank, h, delay, 0.0, None, active).no_longer_than_bank()
            return rejecting_combiner(given, prefix, snr_db)
        single = SingleTap(criterion=self.criterion, timing_offset=delay).design(bank, h, snr_db=snr_db, active=active)
        equalizer = OFDMEqualizer(single.coefficients[..., 0], prefix, delay, self.synchronised, single.active)
        # An estimate has noise in all M taps, so `Frame` checks the true channel too.
        if trimmed(taps).shape[2] < bank.subcarriers:
            equalizer.check_prefix(taps)
        return equalizer

"""What every receiver offers its callers, whatever its structure."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._checks import integer, numeric
from .._errors import InputError
from .._progress import tracked
from ..channel.taps import check_channel
from ..waveform.bank import FilterBank, check_frame
from ..waveform.transmux import split_powers, to_baseband

_BATCH_VALUES = 2**19  # equivalent-channel taps held at a time
_BUILT_IN: set[Callable[..., Any]] = set()
Method = TypeVar("Method", bound=Callable[..., Any])


def built_in(method: Method) -> Method:
    """Mark a method of the package, on whose meaning short cuts may rely. A reader's override has no such mark."""
    _BUILT_IN.add(method)
    return method


def are_built_in(*methods: Callable[..., Any]) -> bool:
    return all(getattr(method, "__func__", None) in _BUILT_IN for method in methods)


class NotOffered(InputError):
    """A receiver cannot do what it is asked for."""


class Signals:
    """The samples at the antennas, ``(antennas, samples)``, and what the analysis bank makes of them.

    A `Frame` passes a subclass that keeps the bank's outputs, so that many receivers share one analysis.
    """

    def __init__(self, samples: Array) -> None:
        self.samples = samples

    def analyze(self, bank: FilterBank, antennas: slice, frames: int, start: int) -> Array:
        """`FilterBank.analyze` of some antennas, at the symbol rate, as ``(subcarriers, antennas, frames)``."""
        return bank.analyze(self.samples[antennas], frames=frames, start=start).swapaxes(0, 1)


class ShortFilters(NamedTuple):
    """Filters w ``(subcarriers, users, antennas, taps)``, whose taps have the lags `starts`, behind a channel h.

    They give a receiver's signal and interference, and its noise too if `with_noise`.
    """

    bank: FilterBank
    w: Array
    starts: tuple[int, ...]
    h: Array
    with_noise: bool = True


class Receiver:
    """A subclass must have `receive`. With `equivalent_channel` and `noise_gain` it has exact powers too."""

    bank: FilterBank
    coefficients: Array
    #: The one subcarrier that it was designed for, or None for all.
    subcarrier: int | None = None
    #: The subcarriers in use, or None if all are.
    active: Array | None = None
    #: CP-OFDM's prefix, or None if it receives FBMC.
    cyclic_prefix: int | None = None

    @property
    def users(self) -> int:
        """The number of users."""
        return self.coefficients.shape[1]

    @property
    def antennas(self) -> int:
        """The number of antennas."""
        return self.coefficients.shape[2]

    @property
    def linear(self) -> bool:
        """Whether `receive` is known to be linear, and to take `Signals` and leave them unchanged."""
        return are_built_in(self.receive)

    @property
    def described(self) -> bool:
        """False if a reader replaced `receive`, but kept the `equivalent_channel` that described the package's."""
        return self.linear or not are_built_in(self.equivalent_channel)

    def receive(self, y: ArrayLike | Signals, symbols: int) -> Array:
        """Signals ``(antennas, samples)`` to real estimates ``(users, subcarriers, symbols)``, the delay removed."""
        raise NotImplementedError

    def equivalent_channel(self, h: Array, subcarriers: Array) -> tuple[Array, Array]:
        """Channel and filter in cascade, summed over the antennas.

        Returns:
            The lags in samples, with the delay removed, and the taps ``(subcarriers, users, users of h, lags)``.
        """
        raise NotImplementedError

    def noise_gain(self, subcarriers: Array) -> Array:
        """The energy of the whole receive filter, analysis pulse included, shape ``(subcarriers, users)``."""
        raise NotImplementedError

    def check_exact(self) -> None:
        """Refuse if it has no exact powers."""

    def check_link(self, bank: FilterBank, h: Array) -> None:
        """Refuse a link that it was not made for."""
        check_bank(self, bank)
        if self.users > h.shape[1]:
            raise InputError(f"the equalizer was made for {self.users} users, but the frame has {h.shape[1]}")

    def baseband_channels(self, h: Array, subcarriers: Array) -> Iterator[tuple[Array, Array, Array]]:
        """A few `subcarriers` at a time, the lags, and the equivalent channel shifted down from each of them."""

        def seen_by(some: Array) -> tuple[Array, Array, Array]:
            lags, c = self.equivalent_channel(h, some)
            shift = to_baseband(self.bank, lags, some)
            return some, lags, c * np.expand_dims(shift, tuple(range(1, c.ndim - 1)))

        yield (first := seen_by(subcarriers[:1]))
        batch = max(1, _BATCH_VALUES // first[2].size)
        for done in tracked(range(1, len(subcarriers), batch), "exact powers"):
            yield seen_by(subcarriers[done : done + batch])

    def split_powers(self, lags: Array, c: Array, sending: Array | None = None) -> Array:
        """The wanted, inter-symbol and inter-carrier powers through some of its `baseband_channels`."""
        return split_powers(self.bank, lags, c, sending)

    def symbol_gains(self, h: Array, subcarriers: Array) -> Array:
        """The factor on each user's wanted symbol, ``(subcarriers, users)``."""
        self.check_exact()
        own, h = np.arange(self.users), matching_channel(self, h)
        signal = [self.split_powers(lags, c[:, own, own])[0] for _, lags, c in self.baseband_channels(h, subcarriers)]
        return np.sqrt(np.concatenate(signal))

    def short_filters(self, h: Array) -> ShortFilters | None:
        """Itself behind `h`, in the form in which many subcarriers are quickly evaluated. None if it has none."""
        return None


class _ReadersOwn(Receiver):
    """An object of the reader's, with the defaults of `Receiver` for whatever it lacks."""

    _EXACT = ("bank", "users", "antennas", "equivalent_channel", "noise_gain")

    def __init__(self, own: Any) -> None:
        self.own = own
        for name in ("bank", "subcarrier", "receive", "equivalent_channel", "noise_gain"):
            if hasattr(own, name):
                setattr(self, name, getattr(own, name))

    @property
    def users(self) -> int:
        return getattr(self.own, "users", 0)

    @property
    def antennas(self) -> int:
        return self.own.antennas

    def check_link(self, bank: FilterBank, h: Array) -> None:
        if not hasattr(self.own, "receive"):
            raise InputError(f"an equalizer has a method receive, as what a scheme's design returns; not {self.own!r}")
        super().check_link(bank, h)

    def check_exact(self) -> None:
        if missing := ", ".join(name for name in self._EXACT if not hasattr(self.own, name)):
            raise NotOffered(f"{type(self.own).__name__} has no exact powers, as it lacks {missing}; use sweep_mse")


def as_receiver(equalizer: object) -> Receiver:
    return equalizer if isinstance(equalizer, Receiver) else _ReadersOwn(equalizer)


def check_bank(equalizer: object, bank: FilterBank) -> None:
    if (own := getattr(equalizer, "bank", bank)) != bank:
        other = ", with another pulse" if repr(own) == repr(bank) else ""
        raise InputError(f"the equalizer was made for {own}, but the link uses {bank}{other}; design it for that bank")


def check_designed_for(receiver: Receiver, subcarriers: Array) -> None:
    if receiver.subcarrier is not None and list(subcarriers) != [receiver.subcarrier]:
        raise InputError(f"this equalizer was designed for subcarrier {receiver.subcarrier} only; design it for all")


def check_received(receiver: Receiver, y: ArrayLike | Signals, symbols: int) -> tuple[Signals, int]:
    signals = y if isinstance(y, Signals) else Signals(numeric("y", y))
    if signals.samples.ndim != 2 or len(signals.samples) != receiver.antennas:
        raise InputError(f"y must have shape ({receiver.antennas} antennas, samples), not {signals.samples.shape}")
    check_frame(receiver.bank, signals.samples, symbols)
    return signals, integer("symbols", symbols)


def matching_channel(receiver: Receiver, h: ArrayLike) -> Array:
    h, antennas, users = check_channel(h), receiver.antennas, receiver.users
    if h.shape[0] != antennas or h.shape[1] < users:
        raise InputError(f"the design is for {antennas} antennas and {users} users, but the channel is {h.shape}")
    return h

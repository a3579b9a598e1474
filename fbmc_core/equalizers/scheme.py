"""What makes a scheme: an object with a `design` method."""

import inspect
from collections.abc import Callable
from typing import Any, Protocol

from .._checks import Array, InputError
from ..waveform.bank import FilterBank
from .equalizer import Receiver


class Scheme(Protocol):
    """Anything with a method ``design(bank, h)`` that returns an `Equalizer`.

    Sweeps also pass the keywords ``snr_db``, ``subcarrier`` and ``profiles``, each only if `design` names it.
    A scheme that names ``snr_db`` is designed anew at each SNR, unless its ``criterion`` is ``"zf"``.
    Its ``label``, or else its class, names it in results.
    """

    @property
    def design(self) -> Callable[..., Receiver]: ...


def label_of(scheme: object) -> str:
    return str(getattr(scheme, "label", type(scheme).__name__))


def _keywords(scheme: Scheme) -> set[str]:
    if isinstance(scheme, type) or not callable(getattr(scheme, "design", None)):
        raise InputError(f"a scheme is an object with a design method, such as TwoStage(); not {scheme!r}")
    parameters = inspect.signature(scheme.design).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    return {"snr_db", "subcarrier", "profiles"} if takes_any else set(parameters)


def depends_on_snr(scheme: Scheme) -> bool:
    return "snr_db" in _keywords(scheme) and getattr(scheme, "criterion", None) != "zf"


def design(scheme: Scheme, bank: FilterBank, h: Array, **context: Any) -> Receiver:
    """Call the scheme's `design` with as much of the `context` as it asks for."""
    wanted = _keywords(scheme)
    equalizer = scheme.design(bank, h, **{name: value for name, value in context.items() if name in wanted})
    if not hasattr(equalizer, "receive"):
        raise InputError(f"{label_of(scheme)}.design must return an Equalizer, not {type(equalizer).__name__}")
    return equalizer

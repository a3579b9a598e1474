"""What makes a scheme: an object with a `design` method."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import fields, is_dataclass
from functools import lru_cache
from numbers import Real
from typing import Any, Protocol

from .._arrays import Array
from .._errors import InputError
from ..equalizers.receiver import check_bank
from ..extensions.ofdm import CPOFDM
from ..waveform.bank import FilterBank

_OPTION_FORMS = {"window": "{}", "decimation": "D1 = {}", "timing_offset": "timing {}"}


class Scheme(Protocol):
    """Anything with a method ``design(bank, h)`` that returns an `Equalizer`.

    Sweeps also pass the keywords ``snr_db``, ``subcarrier``, ``active`` and ``profiles``, each only if `design` names
    it. In place of an `Equalizer`, any object with a method ``receive`` will do for waveforms. It need not be linear.
    A scheme that names ``snr_db`` is designed anew at each SNR, unless its ``criterion`` is ``"zf"``.
    Its ``label``, or else its class, names it in results.
    """

    @property
    def design(self) -> Callable[..., Any]: ...


def label_of(scheme: object) -> str:
    return str(getattr(scheme, "label", type(scheme).__name__))


def labels_of(schemes: Sequence[Any]) -> list[str]:
    """Each scheme's label. Where several share one, it is followed by the options in which they differ."""
    labels = [label_of(scheme) for scheme in schemes]
    namesakes = [[other for other in schemes if label_of(other) == label] for label in labels]
    return [label + _own_options(*pair) for label, *pair in zip(labels, schemes, namesakes, strict=True)]


def _own_options(scheme: Any, namesakes: Sequence[Any]) -> str:
    text = ""
    for option in fields(scheme) if is_dataclass(scheme) else ():
        value = getattr(scheme, option.name)
        if isinstance(value, str | Real) and any(getattr(other, option.name, value) != value for other in namesakes):
            text += ", " + _OPTION_FORMS.get(option.name, f"{option.name} = {{}}").format(value)
    return text


def _keywords(scheme: Scheme) -> set[str]:
    if isinstance(scheme, type) or not callable(getattr(scheme, "design", None)):
        raise InputError(f"a scheme is an object with a design method, such as TwoStage(); not {scheme!r}")
    if inspect.ismethod(scheme.design):
        return _method_keywords(scheme.design.__func__)
    return _accepted_keywords(scheme.design)


def _accepted_keywords(design: Callable[..., Any]) -> set[str]:
    parameters = inspect.signature(design).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    return {"snr_db", "subcarrier", "profiles"} if takes_any else set(parameters)


# Reading a signature takes a tenth of a small trial, and a class's method always has the same.
_method_keywords = lru_cache(maxsize=64)(_accepted_keywords)


def depends_on_snr(scheme: Scheme) -> bool:
    if isinstance(scheme, CPOFDM) and scheme.equalizer is not None:
        return depends_on_snr(scheme.equalizer)
    return "snr_db" in _keywords(scheme) and getattr(scheme, "criterion", None) != "zf"


def design(scheme: Scheme, bank: FilterBank, h: Array, **context: Any) -> Any:
    """Call the scheme's `design` with as much of the `context` as it asks for."""
    wanted = _keywords(scheme)
    equalizer = scheme.design(bank, h, **{name: value for name, value in context.items() if name in wanted})
    if not hasattr(equalizer, "receive"):
        raise InputError(f"{label_of(scheme)}.design must return an Equalizer, not {type(equalizer).__name__}")
    check_bank(equalizer, bank)
    return equalizer

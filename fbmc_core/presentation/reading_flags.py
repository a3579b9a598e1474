"""The options for reading a channel file, as `fbmc evaluate` and the figures' parameter `reading` spell them."""

import argparse
import re
import shlex
from typing import Any, NoReturn

from .._errors import InputError
from ..channel.timing import check_timing
from ..files.options import DOMAINS, Options


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)  # so that a new option never breaks an old script
        self._negative_number_matcher = re.compile(r"-\.?\d")  # -1e-5 and -10,0 are values, not options

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def add_reading_flags(add: Any) -> None:
    add("--variable", metavar="NAME", help="the array to read, such as H, chan.H or run/H")
    add("--domain", choices=DOMAINS, help="what the array holds (default taps, or paths in Sionna's layout)")
    add("--axes", metavar="ORDER", help="of realisations, antennas, users, taps, frequency, paths and complex")
    add("--select", action="append", metavar="AXIS=RANGE", help="take a part, such as users=0:8")
    add("--sample-rate", metavar="HZ", help="the bank's rate, for paths and placed bins (default 7.68MHz)")
    add("--delay-variable", metavar="NAME", help="the array of path delays (default tau)")
    add("--delay-axes", metavar="ORDER", help="its axes, if their lengths leave a doubt")
    add("--delay-unit", metavar="UNIT", help="its unit (default s)")
    add("--carrier", metavar="HZ", help="for passband path gains, and for absolute frequencies")
    add("--frequency-variable", metavar="NAME", help="the array of each bin's frequency in hertz")
    add("--bin-spacing", metavar="HZ", help="if the bins do not span the whole band")
    add("--bins", metavar="RANGES", help="each bin's place in units of that spacing, such as -26:0,1:27")
    add("--normalize", action="store_true", help="scale each user to unit gain")
    add("--align", action="store_true", help="put each user's first significant tap at the same place")
    add("--timing-offset", type=_timing, metavar="TAP", help="time 0: a tap, or auto (default 0 for taps, else auto)")


def reading_options(args: argparse.Namespace) -> Options:
    return Options.among(vars(args) | {"select": " ".join(args.select) if args.select else None})


def parse_reading(text: str) -> argparse.Namespace:
    parser = Parser(prog="fbmc evaluate", add_help=False)
    add_reading_flags(parser.add_argument)
    try:
        return parser.parse_args(shlex.split(text))
    except ValueError as error:
        raise InputError(f"reading {text!r}: {error}") from None


def _timing(text: str) -> int | str:
    try:
        timing = text if text == "auto" else int(text)
        check_timing(timing)
    except ValueError:
        raise argparse.ArgumentTypeError(f"a whole number of taps up to {2**16}, or auto; not {text!r}") from None
    return timing

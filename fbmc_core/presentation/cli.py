"""The `fbmc` command."""

import argparse
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .._checks import ChapterError, InputError
from .._version import __version__
from ..channel.files import DOMAINS
from ..channel.profiles import SAMPLE_RATE
from ..equalizers.combining import CRITERIA
from ..equalizers.stage2 import WINDOWS
from ..waveform.prototypes import PROTOTYPES
from .evaluate import SCHEMES, evaluate, profile


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)  # so that a new option never breaks an old script
        self._negative_number_matcher = re.compile(r"-\.?\d")  # -1e-5 and -10,0 are values, not options

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="fbmc", description="Two-stage equalizers for uplink FBMC/OQAM massive MIMO.")
    top.add_argument("--version", action="version", version=__version__)
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Any, summary: str) -> Any:
        sub = commands.add_parser(name, help=summary, description=summary)
        sub.set_defaults(run=run)
        return sub.add_argument

    add = command("book", _book, "execute and build the book")
    add("--out", type=Path, default=Path("_build"), metavar="DIR", help="the site goes to DIR/html (default _build)")

    add = command("figure", _figure, "rerun a result chapter with your own parameters")
    add("name", nargs="?", metavar="NAME", help="a name from --list, or all for the paper's seven figures")
    add("--list", action="store_true", help="show the names, parameters and defaults")
    add("-p", nargs=2, action="append", default=[], metavar=("KEY", "VALUE"), help="set a parameter")
    add("--preset", choices=["paper"], help="enough trials for publication")
    add("--workers", type=int, default=1, metavar="N", help="local processes (default 1)")
    add("--scheduler", default="", metavar="ADDRESS", help="run the trials on this Dask cluster")
    add("--out", type=Path, metavar="DIR", help="where the files go (default results/NAME)")
    add("--overwrite", action="store_true", help="replace earlier results in DIR")

    add = command("profile", profile, "sample a power delay profile")
    add("name", metavar="NAME_OR_FILE", help="such as ETU, TDL-C:300ns or paths.csv")
    add("--sample-rate", type=float, default=SAMPLE_RATE, metavar="HZ", help="default 7.68e6")
    add("--delay-spread", metavar="TIME", help="for TDL-A to TDL-E: 300ns, or seconds")
    add("--json", action="store_true", help="print JSON")

    add = command("evaluate", evaluate, "compute the exact SINR and SIR of a channel in a file")
    add("file", metavar="FILE", help="a .npy, .npz or .mat file")
    add("--scheme", choices=SCHEMES, metavar="NAME", help=f"{', '.join(SCHEMES)} (default all)")
    add("--subcarriers", type=int, default=256, metavar="M", help="default 256")
    add("--overlap", type=int, default=4, help="default 4")
    add("--prototype", choices=PROTOTYPES, default="phydyas", help="default phydyas")
    add("--subcarrier", type=int, metavar="K", help="look at this one (default: average the powers over all)")
    add("--snr-db", type=float, default=10.0, metavar="DB", help="per user and antenna (default 10)")
    add("--taps", type=int, default=5, help="low-rate taps (default 5)")
    add("--decimation", type=int, metavar="D1", help="default M/4, or M/2 for Methods 1 and 2")
    add("--window", choices=WINDOWS, default="centred", help="default centred")
    add("--criterion", choices=CRITERIA, default="zf", help="default zf")
    add("--length", type=int, metavar="LG", help="the length of Stage 1 (default M)")
    add("--alpha", type=int, help="the delay of Stage 1, in units of M/2 (default LG // M)")
    add("--timing-offset", type=int, default=0, metavar="TAP", help="the tap that counts as time 0 (default 0)")
    add("--variable", metavar="NAME", help="the array to read")
    add("--delay-variable", default="tau", metavar="NAME", help="the array of path delays (default tau)")
    add("--domain", choices=DOMAINS, help="what the array holds (default taps, or paths in Sionna's layout)")
    add("--axes", metavar="ORDER", help="the array's axes (default antennas,users,taps)")
    add("--sample-rate", type=float, default=SAMPLE_RATE, metavar="HZ", help="for paths (default 7.68e6)")
    add("--normalize", action="store_true", help="scale each user to unit gain")
    add("--align", action="store_true", help="drop each user's leading zero taps")
    add("--json", action="store_true", help="print JSON")
    return top


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 2 for wrong input, 1 for a failed chapter, 130 after an interrupt."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(f"fbmc: warning: {message}", file=sys.stderr)
        try:
            args = parser().parse_args(argv)
            args.run(args)
        except BrokenPipeError:
            return 0
        except (InputError, OSError, ChapterError) as error:
            print(f"fbmc: error: {error}", file=sys.stderr)
            return 1 if isinstance(error, ChapterError) else 2
        except KeyboardInterrupt:
            print("fbmc: interrupted; the same command takes up the finished work", file=sys.stderr)
            return 130
    return 0


def _book(args: argparse.Namespace) -> None:
    from .website import build_book

    print(f"The book is ready: {build_book(args.out).as_uri()}")


def _figure(args: argparse.Namespace) -> None:
    from .figure_jobs import list_figures, run_figures

    if args.list:
        print(list_figures(), end="")
        return
    if not args.name:
        raise InputError("name a figure; fbmc figure --list shows them")
    keys = [key for key, _ in args.p]
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise InputError(f'-p {twice[0]} is given twice; for several values write a list, such as "[16, 64]"')
    execution = {"workers": args.workers, "scheduler": args.scheduler}
    run_figures(args.name, dict(args.p), args.out, args.preset, args.overwrite, **execution)

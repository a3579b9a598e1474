"""`fbmc profile`: sample a power delay profile."""

import json
from argparse import Namespace

import numpy as np

from .._checks import hertz
from .._errors import InputError
from ..channel.profiles import load_profile
from ..files.names import user_path
from ..presentation.tables import print_table


def profile(args: Namespace) -> None:
    if args.delay_spread and not args.name.lower().startswith("tdl") and not user_path(args.name).is_file():
        raise InputError(f"--delay-spread scales TDL-A to TDL-E, and files of normalised delays; not {args.name!r}")
    if args.delay_spread and args.name.lower().startswith("tdl") and ":" in args.name:
        raise InputError(f"{args.name} has a delay spread already; give it once")
    rate = hertz("--sample-rate", args.sample_rate)
    sampled = load_profile(f"{args.name}:{args.delay_spread}" if args.delay_spread else args.name, rate)
    if args.json:
        about = {"name": sampled.name, "lead": sampled.lead, "line_of_sight": sampled.line_of_sight}
        print(json.dumps({"power": sampled.power.tolist(), **about, "sample_rate": rate}))
        return
    print(f"{sampled.name}: {len(sampled.power)} taps at {rate / 1e6:g} MHz, first path at tap {sampled.lead}")
    levels = 10 * np.log10(np.maximum(sampled.power, 1e-30))
    rows = {f"tap {tap}": [f"{sampled.power[tap]:.6f}", f"{level:z.1f}"] for tap, level in enumerate(levels)}
    print_table(rows, ["power", "dB"])

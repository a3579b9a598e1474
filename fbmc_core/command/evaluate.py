"""`fbmc evaluate`: the exact SINR of the channels in a reader's files."""

import json
import sys
from argparse import Namespace
from contextlib import closing
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np
from tqdm import tqdm

import fbmc_core as fb

from .._checks import Array, InputError, integer, warn
from ..analysis.link import POWERS
from ..channel.band import band_of, covered, describe, well_inside
from ..channel.files.reading import Reading, list_files, read_files
from ..channel.timing import timing_of
from ..equalizers.catalogue import CATALOGUE
from ..equalizers.equalizer import select
from ..equalizers.scheme import depends_on_snr, design
from ..presentation.reading_flags import reading_options
from ..presentation.tables import print_table
from ..simulation.backends import results as run_trials
from ..waveform.bank import frame_step


def evaluate(args: Namespace) -> None:
    bank = fb.FilterBank(args.subcarriers, args.overlap, args.prototype)
    integer("--taps", args.taps)
    integer("--workers", args.workers, 1, 1024)
    select(bank, args.subcarrier)
    frame_step(bank, args.decimation)
    if args.plot:
        from .evaluate_plot import check_plot_file, plot_evaluation  # Matplotlib is slow to load

        check_plot_file(args.plot)
    reading = read_files(list_files(args.file), reading_options(args))
    rows = covered(band_of(reading.channels), bank.subcarriers, args.subcarrier)
    timing = reading.timing if args.timing_offset is None else args.timing_offset

    schemes = {name: _scheme(name, args, timing) for name in ([args.scheme] if args.scheme else CATALOGUE)}
    powers = {}
    for name, scheme in schemes.items():
        try:
            powers[name] = _each_realisation(name, scheme, bank, reading.channels, args)
        except InputError as error:
            if args.scheme or not CATALOGUE[name].limited:
                raise
            warn(f"{name} is left out: {error}")
    if args.timing_offset is None and timing == 0:
        _hint_at_timing(args.scheme or "single-tap", schemes, bank, reading.channels[0], args)

    timings = [timing_of(timing, h) for h in reading.channels]
    results = {name: _summary(each.mean(axis=0)) for name, each in powers.items()}
    if args.json:
        _print_json(results, reading, timings, rows, args)
    else:
        _print_tables(results, reading, f"{_span(timings)}{', the mean delay' * (timing == 'auto')}", rows, args)
    if args.plot:
        each = {schemes[name].label.replace(", timing auto", ""): _summary(p)["sinr_db"] for name, p in powers.items()}
        plot_evaluation(args.plot, each, args.snr_db, np.asarray(reading.channels), float(np.mean(timings)))


def _scheme(name: str, args: Namespace, timing: int | str) -> Any:
    """Each scheme takes those options that it has a field for."""
    scheme, given = CATALOGUE[name].scheme, vars(args) | {"timing_offset": timing}
    return replace(scheme, **{field.name: given[field.name] for field in fields(scheme) if field.name in given})


def _each_realisation(name: str, scheme: Any, bank: fb.FilterBank, channels: Array, args: Namespace) -> Array:
    """The five powers, ``(realisations, SNRs, powers, users)``."""
    trial = partial(_powers, scheme, bank, args.snr_db, args.subcarrier)
    if len(channels) == 1:
        return trial(None, channels[0])[None]
    with closing(run_trials(trial, 0, range(len(channels)), args.workers, None, channels)) as values:
        quiet = not sys.stderr.isatty()
        return np.array(list(tqdm(values, name, len(channels), leave=False, delay=2, disable=quiet)))


def _powers(
    scheme: Any, bank: fb.FilterBank, levels: list[float], subcarrier: int | None, _: object, h: Array
) -> Array:
    values = []
    for snr_db in levels:
        if snr_db == levels[0] or depends_on_snr(scheme):
            p = fb.link_powers(design(scheme, bank, h, snr_db=snr_db, subcarrier=subcarrier), h, subcarrier)
            p.sinr_db(snr_db)  # it refuses a user of whom nothing gets through
        values.append([p.signal, p.isi, p.ici, p.inter_user, p.noise(snr_db)])
    return np.array(values)


def _summary(powers: Array) -> dict[str, Array]:
    """From ``(..., powers, users)`` to each of them, with the SINR and the SIR."""
    signal, isi, ici, inter_user, noise = parts = np.moveaxis(powers, -2, 0)
    interference = isi + ici + inter_user
    ratios = {"sinr_db": signal / (interference + noise), "sir_db": signal / interference}
    return {key: 10 * np.log10(ratio) for key, ratio in ratios.items()} | dict(zip(POWERS, parts, strict=True))


def _hint_at_timing(name: str, schemes: dict[str, Any], bank: fb.FilterBank, h: Array, args: Namespace) -> None:
    """Try the mean delay on one subcarrier of the first realisation."""
    tap, level = timing_of("auto", h), [max(args.snr_db)]
    if tap == 0:
        return
    subcarrier = (
        well_inside(np.arange(bank.subcarriers), bank.subcarriers) if args.subcarrier is None else args.subcarrier
    )
    before, after = (
        _summary(_powers(replace(schemes[name], timing_offset=offset), bank, level, subcarrier, None, h))["sinr_db"]
        for offset in (0, tap)
    )
    if (gain := np.mean(after - before)) > 1:
        warn(
            f"the receiver is timed to tap 0, but the mean delay is {tap} taps. With --timing-offset auto, {name} "
            f"would gain about {gain:.0f} dB."
        )


def _span(timings: list[int]) -> str:
    return f"tap {timings[0]}" if min(timings) == max(timings) else f"taps {min(timings)} to {max(timings)}"


def _print_json(results: dict[str, Any], reading: Reading, timings: list[int], rows: Array, args: Namespace) -> None:
    """With several SNRs, each list of users becomes a list of such lists."""
    which = 0 if len(args.snr_db) == 1 else slice(None)
    lists = {name: {key: values[which].tolist() for key, values in one.items()} for name, one in results.items()}
    body = lists[args.scheme] | {"scheme": args.scheme} if args.scheme else {"schemes": lists}
    setting = dict(zip(("realisations", "antennas", "users", "channel_taps"), reading.channels.shape, strict=True))
    setting |= {key: getattr(args, key) for key in ("subcarriers", "overlap", "subcarrier")}
    read = {
        "snr_db": args.snr_db[which],
        "domain": reading.domain,
        "timing_offset": timings[0] if min(timings) == max(timings) else timings,
        "subcarriers_averaged": len(rows),
        "fit_error_db": _fit_error_db(reading),
    }
    print(json.dumps(body | setting | read, allow_nan=False))


def _print_tables(results: dict[str, Any], reading: Reading, timing: str, rows: Array, args: Namespace) -> None:
    count, antennas, users, taps = reading.channels.shape
    where = (
        "all subcarriers" if len(rows) == args.subcarriers else f"subcarrier{'s' * (len(rows) > 1)} {describe(rows)}"
    )
    levels = ", ".join(f"{level:g}" for level in args.snr_db)
    print(f"{antennas} antennas, {users} users, {taps} taps; {where}; SNR {levels} dB")
    for index, level in enumerate(args.snr_db):
        at = f" at an SNR of {level:g} dB" if len(args.snr_db) > 1 else ""
        for key, title in (("sinr_db", "SINR"), ("sir_db", "SIR")):
            table = {name: result[key][index] for name, result in results.items()}
            print_table(table, range(users), title=f"\n{title} in dB{at}, by user")
    print(f"\nRead as {reading.domain}. The receiver is timed to {timing}.")
    if count > 1:
        print(f"These are ratios of the mean powers of {count} realisations.")
    if (error := _fit_error_db(reading)) is not None:
        print(f"The taps fit the response to {error:.0f} dB, for the worst user.")


def _fit_error_db(reading: Reading) -> float | None:
    """Below −130 dB lies the rounding of single precision."""
    return None if reading.fit_error is None else float(10 * np.log10(max(reading.fit_error, 1e-13)))

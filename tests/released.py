"""What a release promises: its public names with their arguments, and its seeded results.

Run as a program with that release installed, this prints `data/released.json`.
"""

import inspect
import json
from dataclasses import replace
from functools import partial

import numpy as np

import fbmc_core as fb
from fbmc_core import presentation

BANK = fb.FilterBank(32)
CELL = fb.Scenario(bank=BANK, profiles=["EVA", "ETU", "PedA"], sample_rate="960kHz")
H = CELL.draw(8, 1)
BAND = np.arange(-10, 10) % 32
SCHEMES = [fb.SingleTap(), fb.SingleTapPDP(3), fb.MultiTap(4), fb.HighRate(), fb.HighRate(length=45, criterion="mmse")]
SCHEMES += [fb.TwoStage(), fb.TwoStage(3, window="causal", length=64), fb.TwoStage(method="method-2", timing_offset=4)]
SCHEMES += [fb.JointMMSE(3), fb.FractionalMultiTap(), fb.FrequencySpreading(criterion="mmse"), fb.SingleTapFSE()]
SCHEMES += [fb.SingleTap(timing_offset="auto")]
MEASURED = fb.as_channel(
    H[..., 4:8] @ np.exp(-2j * np.pi * np.outer(range(4), range(-12, 13)) / 32),
    domain="frequency-centred",
    bin_spacing="30kHz",
    sample_rate="960kHz",
)
SCENARIOS = {
    "plain": CELL,
    "estimated": replace(CELL, pilots=4, estimate_taps=20, gains_db=[0, -10, 3]),
    "neighbours": replace(CELL, pilots=4, neighbours_db=[-12]),
    "array": replace(CELL, array=fb.LinearArray([-30, 0, 40])),
    "guard bands": replace(CELL, active=BAND),
    "preamble": replace(CELL, active=BAND, preamble=8, gains_db=[0, -10, 3]),
    "own": fb.Scenario(bank=BANK, channels=np.stack([H, CELL.draw(8, 2)]), gains_db=[0, -10, 3]),
    "measured": fb.Scenario(bank=BANK, channels=np.stack([MEASURED, 2 * MEASURED])),
}


def sinr(scenario):
    return fb.sweep_sinr(SCHEMES, scenario, antennas=8, snr_db=[10, 30], trials=2).sinr_db.mean(["snr_db", "user"])


def waveforms(scenario):
    schemes = [*SCHEMES, fb.CPOFDM(31, "mmse")]
    results = fb.sweep_mse(schemes, scenario, antennas=8, snr_db=[10, 30], symbols=8, trials=2, rate=True)
    return results.mse_db.mean("snr_db"), results.net_rate.mean("snr_db"), results.ber.mean("snr_db")


def all_subcarriers():
    return [fb.link_powers(scheme.design(BANK, h, snr_db=20), h).sir_db for scheme in SCHEMES for h in (H, MEASURED)]


def downlink():
    schemes = [fb.TwoStage(), fb.FrequencySpreading(), fb.SingleTapFSE()]
    exact = fb.sweep_sinr(schemes, SCENARIOS["guard bands"], antennas=8, trials=1, link="downlink").sinr_db
    sent = [fb.Precoder(scheme.design(BANK, H)).transmit(np.ones((3, 32, 4)))[0, 70].real for scheme in schemes]
    return exact, sent


def closed_forms():
    bank = fb.FilterBank()
    return (
        [fb.single_tap_ceiling_db(bank, "ETU", offset) for offset in (0, "auto")],
        fb.predicted_sinr_db(bank, "ETU", 16, 30, form="printed"),
        fb.qam_bit_error_rate(64, 15),
        list(fb.design_multiplications(bank, 64, 8).values())[:10],
        list(fb.receive_multiplications(bank, 64, 8).values())[:9],
    )


RESULTS = {work.__name__: work for work in (all_subcarriers, downlink, closed_forms)}
for name, scenario in SCENARIOS.items():
    RESULTS |= {f"{work.__name__}, {name}": partial(work, scenario) for work in (sinr, waveforms)}


def numbers(result):
    return np.concatenate([np.ravel(part) for part in (result if isinstance(result, tuple) else [result])])


def arguments(function):
    """Positional arguments in order, then those that go by name only."""
    parameters = inspect.signature(function).parameters.values()
    return [("" if one.kind is one.POSITIONAL_OR_KEYWORD else "*") + one.name for one in parameters]


def interface():
    public = {name: getattr(module, name) for module in (fb, presentation) for name in module.__all__}
    found = {}
    for name, value in public.items():
        if not callable(value) or name in ("InputError", "InputWarning", "Scheme"):
            found[name] = []
            continue
        found[name] = arguments(value)
        for member, method in inspect.getmembers(value) if inspect.isclass(value) else ():
            if member[0] != "_":
                found[f"{name}.{member}"] = arguments(method) if inspect.isroutine(method) else []
    return found


if __name__ == "__main__":
    results = {name: [float(f"{value:.8g}") for value in numbers(work())] for name, work in RESULTS.items()}
    lines = [
        f"{json.dumps(name)}: {json.dumps(value)}" for name, value in {"interface": interface(), **results}.items()
    ]
    print("{\n" + ",\n".join(lines) + "\n}")

"""Equalizers that share one analysis of a frame."""

from numpy.testing import assert_allclose
from setups import BANKS, PROFILES, M

import fbmc_core as fb


def test_a_frame_shares_its_analysis_and_changes_no_estimate(monkeypatch):
    bank, h = BANKS["phydyas 4"], fb.draw_channel(PROFILES, 70, 0, 30e3 * M)
    frame, calls, analyze = fb.Frame(bank, h, 0, symbols=140), [], fb.FilterBank.analyze
    equalizers = [
        scheme.design(bank, h) for scheme in (fb.SingleTap(), fb.MultiTap(), fb.TwoStage(), fb.SingleTapFSE())
    ]
    with monkeypatch.context() as patch:
        patch.setattr(fb.FilterBank, "analyze", lambda *args, **more: calls.append(1) or analyze(*args, **more))
        got = [[frame.estimates(equalizer, snr_db) for equalizer in equalizers] for snr_db in (0, 10, 20, 30)]
    assert len(calls) == 6  # two branches, for the first SNR, the signal and the noise
    equalizers.append(fb.MultiTap(33).design(bank, h))  # it reaches beyond what is kept
    got[3].append(frame.estimates(equalizers[-1], 30))
    for k in (0, 3):
        for estimates, equalizer in zip(got[k], equalizers, strict=False):
            assert_allclose(estimates, equalizer.receive(frame.received(10 * k), 140), atol=1e-12)

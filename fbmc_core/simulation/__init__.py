"""Scenarios, frames of waveforms, and sweeps over them."""

"""Equalizers: the receiver, the two stages, the baselines and the downlink precoder."""

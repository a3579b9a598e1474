"""Channels: delay profiles, fading, estimation and channel files."""

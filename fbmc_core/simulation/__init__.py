"""Simulation: scenarios, Monte Carlo trials, sweeps and stored results."""
